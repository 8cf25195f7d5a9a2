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
int tile_height(int width, int planes) {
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
    visit(region.with(0, x, next) & region);
  }
}

void for_each_tile(const grid::Rect& region, int dimensions,
                   const std::function<void(const grid::Rect&)>& visit) {
  constexpr int plain_width = 128;
  const int height = dimensions == 3 ? Tiling::tallest_band : region.height();
  for_each_strip(region, plain_width, [&](const grid::Rect& strip) {
    for (int y = strip.y0; y < strip.y1; y += height) visit(strip.with(1, y, y + height) & strip);
  });
}

std::vector<grid::Rect> slabs(const grid::Rect& region) {
  const bool is_one_strip = region.width() <= 2 * slab_height || region.depth() > 1;
  const int count = is_one_strip ? 1 : std::max(1, region.height() / slab_height);
  const auto bottom = [&](long long k) {
    return region.y0 + static_cast<int>(k * region.height() / count);
  };
  std::vector<grid::Rect> result;
  for (int k = 0; k < count; ++k) {
    result.push_back(region.with(1, bottom(k), bottom(k + 1)));
  }
  return result;
}

// Rows of many planes overflow the first-level cache at any useful width, so they start wider.
Tiling::Tiling(int reach, int planes, int dimensions)
    : reach_(reach), planes_(planes), has_bands_(dimensions == 3), tuner_(planes > 6 ? 512 : 256) {}

void Tiling::cover(std::span<const grid::Rect> regions,
                   const std::function<void(int, const grid::Rect&)>& visit) {
  using Clock = std::chrono::steady_clock;
  const int steps = static_cast<int>(regions.size());
  // Whole groups in x, so that rows stay aligned. A band may leave its last row to the next.
  const Cell lag{kernel::round_up(reach_), reach_ + (has_bands_ ? 1 : 0), has_bands_ ? reach_ : 0};
  const grid::Rect& first = regions.front();
  Cell end = moved(regions.back().beyond(), lag, steps - 1);
  for (int axis = 0; axis < 3; ++axis) end[axis] = std::max(end[axis], first.beyond()[axis]);
  const bool has_choice = !has_bands_ && first.width() > std::ranges::min(WidthTuner::widths);
  for (int x = first.x0 & -kernel::lanes; x < end[0];) {
    const int width = even_width(end[0] - x, has_bands_ ? widest_band : tuner_.width());
    const int height = has_bands_   ? tallest_band
                       : steps == 1 ? first.height()
                                    : tile_height(width, planes_);
    const int depth = steps == 1 ? first.depth() : 1;
    const auto began = has_choice ? Clock::now() : Clock::time_point();
    std::size_t cells = 0;
    for (int y = first.y0; y < end[1]; y += height) {
      for (int z = first.z0; z < end[2]; z += depth) {
        for (int step = 0; step < steps; ++step) {
          const grid::Rect tile =
              grid::Rect::from(moved({x, y, z}, lag, -step), {width, height, depth}) &
              regions[step];
          if (!tile.empty()) visit(step, tile);
          cells += tile.size();
        }
      }
    }
    if (has_choice) {
      tuner_.record(cells, std::chrono::duration<double>(Clock::now() - began).count());
    }
    x += width;
  }
}

}  // namespace gpmrt::solver
