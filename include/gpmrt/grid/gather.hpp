#pragma once

#include <vector>

#include "gpmrt/grid/communicator.hpp"
#include "gpmrt/grid/rect.hpp"

namespace gpmrt::grid {

/// Values on a box of the domain, row by row.
struct Patch {
  Rect cells;
  std::vector<double> values;

  explicit Patch(const Rect& rect) : cells(rect), values(rect.size()) {}
  [[nodiscard]] double& at(const Cell& cell) { return values[cells.cell_number(cell)]; }
  [[nodiscard]] double& at(int x, int y) { return at({x, y, 0}); }
};

/// The cells of `wanted`, from whichever ranks hold them. Collective.
Patch gather(const Communicator& communicator, Patch held, const Rect& wanted);

}  // namespace gpmrt::grid
