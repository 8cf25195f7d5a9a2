#include "analysis/obstacle_samples.hpp"

#include <algorithm>

#include "analysis/sampling.hpp"
#include "formula/neighbourhoods.hpp"
#include "model/mesh.hpp"
#include "model/shape.hpp"

namespace gpmrt::analysis {
namespace {

std::vector<double> levels_of(Expr level, std::span<const model::Surface> obstacles,
                              const Points& points) {
  std::vector<double> levels =
      formula::values_by_neighbourhood(level, points, kernel::find_kernels("auto"));
  for (const model::Surface& obstacle : obstacles) {
    for (std::size_t k = 0; obstacle.mesh && k < levels.size(); ++k) {
      if (obstacle.mesh->is_solid(points.place(k))) levels[k] = -1;
    }
  }
  return levels;
}

Points shore_in(const model::Problem& problem, const model::Surface& obstacle,
                const model::Window& window) {
  const Points points = sample_cells(problem, window);
  const std::vector<double> levels = levels_at(obstacle, points);
  const auto solid = [&](std::size_t k) { return k >= levels.size() || levels[k] < 0; };
  return subset(points, [&](std::size_t k) {
    bool is_buried = solid(k);
    for (int axis = 0; is_buried && axis < problem.domain.dimensions; ++axis) {
      const std::size_t pitch = pitch_along(window, axis);
      is_buried = solid(k - pitch) && solid(k + pitch);
    }
    return solid(k) && !is_buried;
  });
}

}  // namespace

std::vector<double> levels_at(const model::Surface& obstacle, const Points& points) {
  return levels_of(obstacle.inside, {&obstacle, 1}, points);
}

std::vector<double> levels_at(const model::Problem& problem, const Points& points) {
  return levels_of(formula::with_same_sign(model::union_of_formulas(problem)), problem.surfaces,
                   points);
}

std::vector<double> exact_levels_at(const model::Problem& problem, const Points& points) {
  return levels_of(model::union_of_formulas(problem), problem.surfaces, points);
}

model::Window cells_around(const model::Domain& domain, const model::Surface& obstacle) {
  model::Shape shape(obstacle);
  model::Window cells;
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    const int count = domain.cells[axis];
    // Bisects for the number of layers from one end that are surely fluid.
    const auto clear_layers = [&](bool from_top) {
      int clear = 0;
      for (int unclear = count; unclear - clear > 1;) {
        const int layers = clear + (unclear - clear) / 2;
        model::Shape::Box box = model::box_of(domain);
        (from_top ? box[axis].low : box[axis].high) =
            domain.lower[axis] + (from_top ? count - layers : layers) * domain.dx;
        (shape.is_surely_fluid(box) ? clear : unclear) = layers;
      }
      return clear;
    };
    cells.first[axis] = std::max(clear_layers(false) - 1, 0);
    cells.count[axis] =
        std::max(count - std::max(clear_layers(true) - 1, 0) - cells.first[axis], 1);
  }
  return cells;
}

model::Window cropped(model::Window window, const model::Window& cells) {
  for (int axis = 0; axis < 3; ++axis) {
    const int stride = window.stride[axis];
    const int low = cells.first[axis] - window.first[axis];
    const int last = window.count[axis] - 1;
    const int from = std::clamp(low / stride, 0, last);
    const int to = std::clamp((low + cells.count[axis] - 2) / stride + 1, from, last);
    window.first[axis] += from * stride;
    window.count[axis] = to - from + 1;
  }
  return window;
}

Points shore_samples(const model::Problem& problem, const model::Surface& obstacle) {
  const model::Window cells = cells_around(problem.domain, obstacle);
  Points shore =
      shore_in(problem, obstacle, cropped(coarse_window(problem.domain, samples_per_axis), cells));
  if (shore.size() > 0) return shore;
  // A small body lies between the domain's samples.
  model::Domain part = problem.domain;
  part.cells = cells.count;
  model::Window window = coarse_window(part, samples_per_axis);
  for (int axis = 0; axis < 3; ++axis) window.first[axis] += cells.first[axis];
  return shore_in(problem, obstacle, window);
}

}  // namespace gpmrt::analysis
