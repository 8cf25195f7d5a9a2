#pragma once

#include <array>
#include <cstddef>

#include "gpmrt/core/axes.hpp"

namespace gpmrt::solver {

/// The collided rows of a row of cells, and of the eight around it.
using NearbyRows = std::array<const double*, 9>;

/// Which of them holds the cell that is one `step` away.
constexpr int nearby_row(const Cell& step) { return 3 * (1 + step[2]) + 1 + step[1]; }
inline constexpr int own_row = nearby_row({});

inline NearbyRows offset_rows(NearbyRows rows, std::ptrdiff_t offset) {
  for (const double*& row : rows) row += offset;
  return rows;
}

}  // namespace gpmrt::solver
