#pragma once

#include <cstring>
#include <vector>

#include "gpmrt/grid/field.hpp"
#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::solver {

/// Kernels write whole groups. This keeps the cells that share one with an end of a run.
class SparedCells {
 public:
  explicit SparedCells(int planes) : groups_(std::size_t{2} * planes * kernel::lanes) {}

  void save(const grid::Field& field, const grid::Rect& run) {
    for_each_end(field, run, [](const double* group, double* copy, int, int) {
      std::memcpy(copy, group, kernel::lanes * sizeof(double));
    });
  }
  void restore(const grid::Field& field, const grid::Rect& run) {
    for_each_end(field, run, [](double* group, const double* copy, int from, int to) {
      for (int x = from; x < to; ++x) group[x] = copy[x];
    });
  }

 private:
  template <class Visit>
  void for_each_end(const grid::Field& field, const grid::Rect& run, const Visit& visit) {
    const int before = run.x0 & (kernel::lanes - 1);
    const int inside = run.x1 & (kernel::lanes - 1);
    if (before == 0 && inside == 0) return;
    double* copy = groups_.data();
    for (int k = 0; k < field.planes(); ++k, copy += 2 * kernel::lanes) {
      double* row = field.row(k, run.y0, run.z0);
      if (before != 0) visit(row + run.x0 - before, copy, 0, before);
      if (inside != 0) visit(row + run.x1 - inside, copy + kernel::lanes, inside, kernel::lanes);
    }
  }

  std::vector<double> groups_;
};

}  // namespace gpmrt::solver
