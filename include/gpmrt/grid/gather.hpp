#pragma once

#include <vector>

#include "gpmrt/grid/communicator.hpp"
#include "gpmrt/grid/rect.hpp"

namespace gpmrt::grid {

/// Values on a rectangle of the domain, row by row.
struct Patch {
  Rect cells;
  std::vector<double> values;

  explicit Patch(const Rect& rect) : cells(rect), values(rect.size()) {}
  [[nodiscard]] double& at(int x, int y) {
    return values[static_cast<std::size_t>(y - cells.y0) * cells.width() + x - cells.x0];
  }
};

/// The cells of `wanted`, from whichever ranks hold them. Collective.
Patch gather(const Communicator& communicator, Patch held, const Rect& wanted);

}  // namespace gpmrt::grid
