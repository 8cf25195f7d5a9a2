#pragma once

#include <functional>
#include <vector>

#include "gpmrt/grid/rect.hpp"

namespace gpmrt::solver {

struct TileShape {
  int width;   ///< a multiple of `kernel::lanes`
  int height;  ///< of a band, when several steps are fused
  int reach;   ///< how far one step reads
};

/// Covers `regions[k]` for each of several consecutive steps k with tiles, in an order that keeps a
/// tile in cache from its first step to its last. The regions shrink by the reach at each step.
///
/// Tiles go strip by strip from the left, and band by band upwards in a strip. Each step lags
/// behind the one before it, down and to the left, so what it reads is complete and nothing that
/// an earlier step still needs is overwritten.
void for_each_tile(const std::vector<grid::Rect>& regions, const TileShape& shape,
                   const std::function<void(int step, const grid::Rect& tile)>& visit);

}  // namespace gpmrt::solver
