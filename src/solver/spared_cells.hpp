#pragma once

#include <cstring>
#include <vector>

#include "gpmrt/grid/field.hpp"
#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::solver {

/// Kernels write whole groups. This keeps the cells that share one with the end of a tile's row.
class SparedCells {
 public:
  explicit SparedCells(int planes) : groups_(std::size_t{2} * planes * kernel::lanes) {}

  void save(const grid::Field& field, const grid::Rect& tile, int y) {
    for_each_end(field, tile, y, [](const double* group, double* copy, int, int) {
      std::memcpy(copy, group, kernel::lanes * sizeof(double));
    });
  }
  void restore(const grid::Field& field, const grid::Rect& tile, int y) {
    for_each_end(field, tile, y, [](double* group, const double* copy, int from, int to) {
      for (int x = from; x < to; ++x) group[x] = copy[x];
    });
  }

 private:
  template <class Visit>
  void for_each_end(const grid::Field& field, const grid::Rect& tile, int y, const Visit& visit) {
    const int before = tile.x0 & (kernel::lanes - 1);
    const int inside = tile.x1 & (kernel::lanes - 1);
    if (before == 0 && inside == 0) return;
    double* copy = groups_.data();
    for (int k = 0; k < field.planes(); ++k, copy += 2 * kernel::lanes) {
      double* row = field.row(k, y);
      if (before != 0) visit(row + tile.x0 - before, copy, 0, before);
      if (inside != 0) visit(row + tile.x1 - inside, copy + kernel::lanes, inside, kernel::lanes);
    }
  }

  std::vector<double> groups_;
};

}  // namespace gpmrt::solver
