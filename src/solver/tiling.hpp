#pragma once

#include <functional>
#include <span>
#include <vector>

#include "gpmrt/grid/rect.hpp"
#include "solver/width_tuner.hpp"

namespace gpmrt::solver {

/// Cuts a region into strips of at most `width` cells, from the left.
void for_each_strip(const grid::Rect& region, int width,
                    const std::function<void(const grid::Rect&)>& visit);

/// Cuts a region into slabs of about equal height, from the bottom. A strip of a slab leaves the
/// page tables' entries, and the cells that were fetched beyond its end, in the cache for the next.
std::vector<grid::Rect> slabs(const grid::Rect& region);

/// Covers the regions of consecutive steps with tiles, in an order that keeps a tile in cache from
/// its first step to its last.
///
/// Tiles go strip by strip from the left, and band by band upwards in a strip. Each step lags
/// behind the one before it, down and to the left, so what it reads is complete and nothing that
/// an earlier step still needs is overwritten.
class Tiling {
 public:
  static constexpr int widest = WidthTuner::widths.back();

  /// `reach` is how far a step reads beyond the rows that it has finished. A tile's shape
  /// suits the `planes` that a step leaves in the cache for the next.
  explicit Tiling(int reach, int planes = 1);

  /// The regions shrink at each step, by no more than the reach.
  void cover(std::span<const grid::Rect> regions,
             const std::function<void(int step, const grid::Rect& tile)>& visit);

 private:
  int reach_;
  int planes_;
  WidthTuner tuner_;
};

}  // namespace gpmrt::solver
