#include "solver/tiling.hpp"

#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::solver {

void for_each_tile(const std::vector<grid::Rect>& regions, const TileShape& shape,
                   const std::function<void(int, const grid::Rect&)>& visit) {
  const int steps = static_cast<int>(regions.size());
  const int lag_x = kernel::round_up(shape.reach);  // whole groups, so that rows stay aligned
  const grid::Rect& widest = regions.front();
  const int height = steps == 1 ? widest.height() : shape.height;
  const int end_x = std::max(widest.x1, regions.back().x1 + (steps - 1) * lag_x);
  const int end_y = std::max(widest.y1, regions.back().y1 + (steps - 1) * shape.reach);
  // Strips of equal width leave no narrow one at the end.
  const int first_x = widest.x0 & -kernel::lanes;
  const int strips = (end_x - first_x + shape.width - 1) / shape.width;
  const int width = kernel::round_up((end_x - first_x + strips - 1) / strips);
  for (int x = first_x; x < end_x; x += width) {
    for (int y = widest.y0; y < end_y; y += height) {
      for (int step = 0; step < steps; ++step) {
        const grid::Rect tile = grid::Rect{x, x + width, y, y + height}.shifted(-step * lag_x, -step * shape.reach) & regions[step];
        if (!tile.empty()) visit(step, tile);
      }
    }
  }
}

}  // namespace gpmrt::solver
