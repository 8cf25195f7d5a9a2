#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "gpmrt/grid/rect.hpp"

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
///
/// Narrow strips suit the cache, and wide ones suit the memory and its page tables. Which matters
/// more depends on the machine, so strips are timed and the best width is kept. No result depends
/// on it.
class Tiling {
 public:
  static constexpr std::array widths{64, 128, 256, 512, 1024, 2048};

  /// `reach` is how far one step reads.
  explicit Tiling(int reach) : reach_(reach) {}

  /// The regions shrink by the reach at each step.
  void cover(std::span<const grid::Rect> regions,
             const std::function<void(int step, const grid::Rect& tile)>& visit);

 private:
  /// The position in `widths` for the next strip: the best so far, or now and then a rival.
  [[nodiscard]] std::size_t choose() const;
  void record(std::size_t choice, double seconds_per_cell);

  int reach_;
  std::size_t best_ = 3;
  std::size_t rival_ = 4;
  double best_cost_ = 0;  ///< of the latest strip at the best width
  std::array<double, widths.size()>
      advantage_{};  ///< over the best, as a running mean of logarithms
  int trials_ = 0;
  int strips_to_trial_ = 1;
};

}  // namespace gpmrt::solver
