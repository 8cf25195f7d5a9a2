// The arithmetic of the decomposition, which needs no ranks.
#pragma once

#include <algorithm>
#include <cstdint>

#include "gpmrt/grid/grid.hpp"

namespace gpmrt::grid {

/// The DMDA's points along an axis. A point is a cell on a small grid, and else a block of cells,
/// so its tables stay small and 32-bit indices serve for any grid.
inline int dmda_points(int cells, int ranks) {
  constexpr std::int64_t most_for_a_rank = 8;
  return static_cast<int>(std::min<std::int64_t>(cells, most_for_a_rank * ranks));
}

/// Where a point's cells begin. Rounding up makes the first rank's block the largest.
inline int first_cell(int point, int points, int cells) {
  return static_cast<int>((std::int64_t{point} * cells + points - 1) / points);
}

/// Cuts a box, in the order of its cells, into parts of at most `most` cells: whole layers if one
/// fits, else whole rows of a layer, else parts of a row.
inline std::vector<Rect> bands(const Rect& box, std::size_t most) {
  Cell size{};
  for (int axis = 0; axis < 3; ++axis) {
    size[axis] = static_cast<int>(std::clamp<std::size_t>(most, 1, box.counts()[axis]));
    most /= box.counts()[axis];
  }
  std::vector<Rect> parts;
  for (int z = box.z0; z < box.z1; z += size[2]) {
    for (int y = box.y0; y < box.y1; y += size[1]) {
      for (int x = box.x0; x < box.x1; x += size[0]) {
        parts.push_back(Rect::from({x, y, z}, size) & box);
      }
    }
  }
  return parts;
}

/// The directions in which a block can have neighbours, in the DMDA's order, and 0 itself.
inline constexpr Rect all_directions{-1, 2, -1, 2, -1, 2};

/// Whether the block at `position` has another rank's towards `direction`.
inline bool touches(const Grid& grid, const Cell& position, const Cell& direction) {
  for (int axis = 0; axis < 3; ++axis) {
    if (direction[axis] != 0 && !grid.has_neighbour(position, axis, direction[axis])) return false;
  }
  return direction != Cell{};
}

}  // namespace gpmrt::grid
