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

/// Cuts a region into tiles for a single step, in the order of `Tiling`.
void for_each_tile(const grid::Rect& region, int dimensions,
                   const std::function<void(const grid::Rect&)>& visit);

/// Cuts a region into slabs of about equal height, from the bottom. A strip of a slab leaves the
/// page tables' entries, and the cells that were fetched beyond its end, in the cache for the next.
/// A region of several layers stays whole.
std::vector<grid::Rect> slabs(const grid::Rect& region);

/// Covers the regions of consecutive steps with tiles, in an order that keeps a tile in cache from
/// its first step to its last.
///
/// Tiles go strip by strip from the left, and upwards in a strip. In three dimensions a strip is
/// cut into *bands* in y, and tiles go along z in each band. Each step lags behind the one before
/// it along every axis, so what it reads is complete and nothing that an earlier step still needs
/// is overwritten.
class Tiling {
 public:
  static constexpr int widest = WidthTuner::widths.back();
  static constexpr int widest_band = 512;
  static constexpr int tallest_band = 32;

  /// `reach` is how far a step reads beyond the rows that it has finished. A tile's shape
  /// suits the `planes` that a step leaves in the cache for the next.
  explicit Tiling(int reach, int planes = 1, int dimensions = 2);

  /// The regions shrink at each step, by no more than the reach.
  void cover(std::span<const grid::Rect> regions,
             const std::function<void(int step, const grid::Rect& tile)>& visit);

 private:
  int reach_;
  int planes_;
  bool has_bands_;
  WidthTuner tuner_;
};

}  // namespace gpmrt::solver
