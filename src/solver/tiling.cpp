#include "solver/tiling.hpp"

#include <unistd.h>

#include <algorithm>
#include <chrono>

#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::solver {
namespace {

constexpr int slab_height = 256;
static_assert(Tiling::widest + 3 * kernel::lanes <= kernel::row_pitch);

std::size_t second_level_cache_bytes() {
#ifdef _SC_LEVEL2_CACHE_SIZE
  if (const long bytes = sysconf(_SC_LEVEL2_CACHE_SIZE); bytes > 0) return bytes;
#endif
  return 1 << 20;
}

/// A tile fills up to a third of the cache, which also holds the rows that each step carries.
int band_height(int width, int planes) {
  static const std::size_t room = second_level_cache_bytes() / 3;
  const std::size_t bytes = sizeof(double) * kernel::convolved_rows * width * planes;
  return kernel::convolved_rows * static_cast<int>(std::clamp<std::size_t>(room / bytes, 2, 8));
}

/// Whole groups, and about equal for all the strips that are left, so that none is a sliver.
int even_width(int cells_left, int most) {
  const int strips = (cells_left + most - 1) / most;
  return kernel::round_up((cells_left + strips - 1) / strips);
}

}  // namespace

void for_each_strip(const grid::Rect& region, int width,
                    const std::function<void(const grid::Rect&)>& visit) {
  for (int x = region.x0 & -kernel::lanes, next = 0; x < region.x1; x = next) {
    next = x + even_width(region.x1 - x, width);
    visit(grid::Rect{x, next, region.y0, region.y1} & region);
  }
}

std::vector<grid::Rect> slabs(const grid::Rect& region) {
  const bool is_one_strip = region.width() <= 2 * slab_height;
  const int count = is_one_strip ? 1 : std::max(1, region.height() / slab_height);
  const auto bottom = [&](long long k) {
    return region.y0 + static_cast<int>(k * region.height() / count);
  };
  std::vector<grid::Rect> result;
  for (int k = 0; k < count; ++k) {
    result.push_back({region.x0, region.x1, bottom(k), bottom(k + 1)});
  }
  return result;
}

// Rows of many planes overflow the first-level cache at any useful width, so they start wider.
Tiling::Tiling(int reach, int planes)
    : reach_(reach), planes_(planes), tuner_(planes > 6 ? 512 : 256) {}

void Tiling::cover(std::span<const grid::Rect> regions,
                   const std::function<void(int, const grid::Rect&)>& visit) {
  using Clock = std::chrono::steady_clock;
  const int steps = static_cast<int>(regions.size());
  const int lag_x = kernel::round_up(reach_);  // whole groups, so that rows stay aligned
  const grid::Rect& first = regions.front();
  const int end_x = std::max(first.x1, regions.back().x1 + (steps - 1) * lag_x);
  const int end_y = std::max(first.y1, regions.back().y1 + (steps - 1) * reach_);
  const bool has_choice = first.width() > std::ranges::min(WidthTuner::widths);
  for (int x = first.x0 & -kernel::lanes; x < end_x;) {
    const int width = even_width(end_x - x, tuner_.width());
    const int height = steps == 1 ? first.height() : band_height(width, planes_);
    const auto began = has_choice ? Clock::now() : Clock::time_point();
    std::size_t cells = 0;
    for (int y = first.y0; y < end_y; y += height) {
      for (int step = 0; step < steps; ++step) {
        const grid::Rect tile =
            grid::Rect{x, x + width, y, y + height}.shifted(-step * lag_x, -step * reach_) &
            regions[step];
        if (!tile.empty()) visit(step, tile);
        cells += tile.size();
      }
    }
    if (has_choice) {
      tuner_.record(cells, std::chrono::duration<double>(Clock::now() - began).count());
    }
    x += width;
  }
}

}  // namespace gpmrt::solver
