#include "analysis/sampling.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::analysis {
namespace {

/// Some times from 0 to `end`, spaced so that no simple period hides between them.
std::vector<double> sample_times(double end) {
  std::vector<double> times{0};
  for (int k = 1; std::isfinite(end) && k <= 16; ++k) times.push_back(end * std::sqrt(k / 16.0));
  if (!std::isfinite(end)) times.insert(times.end(), {0.13, 1.3, 13, 130});
  return times;
}

Points subset(const Points& points, const std::function<bool(std::size_t)>& keep) {
  Points kept{{},
              {},
              points.time,
              std::vector<std::vector<double>>(points.state.size()),
              std::vector<std::vector<double>>(points.maps.size())};
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (!keep(k)) continue;
    kept.x.push_back(points.x[k]);
    kept.y.push_back(points.y[k]);
    for (std::size_t j = 0; j < points.state.size(); ++j) {
      kept.state[j].push_back(points.state[j][k]);
    }
    for (std::size_t j = 0; j < points.maps.size(); ++j) kept.maps[j].push_back(points.maps[j][k]);
  }
  return kept;
}

Expr level_set(const model::Problem& problem) {
  Expr level = 1e300;
  for (std::size_t k = model::side_count; k < problem.surfaces.size(); ++k) {
    level = min(level, problem.surfaces[k].inside);
  }
  return level;
}

/// Points on a side, or the sampled cells of an obstacle that have a fluid sample beside them.
Points surface_samples(const model::Problem& problem, int surface) {
  const model::Domain& domain = problem.domain;
  model::Window window = coarse_window(domain, samples_per_axis);
  if (surface >= model::side_count) {
    const Points points = sample_cells(problem, window);
    const std::vector<double> levels = values_at(problem.surfaces[surface].inside, points);
    const auto solid = [&](std::size_t k) { return k >= levels.size() || levels[k] < 0; };
    const std::size_t row = window.count[0];
    return subset(points, [&](std::size_t k) {
      return solid(k) && !(solid(k - 1) && solid(k + 1) && solid(k - row) && solid(k + row));
    });
  }
  const int axis = surface / 2;
  window.first[axis] = surface % 2 * (domain.cells[axis] - 1);
  window.count[axis] = 1;
  Points points = fluid_samples(problem, window);
  std::ranges::fill(axis == 0 ? points.x : points.y,
                    domain.lower[axis] + surface % 2 * domain.length(axis));
  return points;
}

}  // namespace

std::vector<double> values_at(Expr value, const Points& points) {
  return formula::PointFunction({&value, 1}, kernel::find_kernels("auto"))(points);
}

Expr length(const model::Vector& vector) {
  Expr squares;
  for (const Expr entry : vector) squares += entry * entry;
  return sqrt(squares);
}

model::Window coarse_window(const model::Domain& domain, int most) {
  model::Window window;
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    window.stride[axis] = (domain.cells[axis] - 1) / most + 1;
    window.first[axis] = (window.stride[axis] - 1) / 2;
    window.count[axis] = (domain.cells[axis] - 1 - window.first[axis]) / window.stride[axis] + 1;
  }
  return window;
}

Points sample_cells(const model::Problem& problem, const model::Window& window) {
  Points points;
  for (int j = 0; j < window.count[1]; ++j) {
    for (int i = 0; i < window.count[0]; ++i) {
      points.x.push_back(problem.domain.centre(0, window.first[0] + i * window.stride[0]));
      points.y.push_back(problem.domain.centre(1, window.first[1] + j * window.stride[1]));
    }
  }
  for (const model::MapSource& read : problem.maps) points.maps.push_back(read(window));
  points.state.push_back(values_at(problem.scalar ? problem.scalar->initial : 0, points));
  return points;
}

Points fluid_samples(const model::Problem& problem, const model::Window& window) {
  Points points = sample_cells(problem, window);
  if (!problem.has_obstacles()) return points;
  const std::vector<double> levels = values_at(level_set(problem), points);
  return subset(points, [&](std::size_t k) { return levels[k] >= 0; });
}

void for_each_surface(const model::Problem& problem, double end,
                      const std::function<void(int, Points&)>& visit) {
  for (const int surface : problem.real_surfaces()) {
    const model::Surface& its = problem.surfaces[surface];
    if (std::ranges::all_of(its.flow.data, &Expr::is_zero) && its.flow.kind != Kind::pressure &&
        its.scalar.kind != Kind::value) {
      continue;
    }
    Points points = surface_samples(problem, surface);
    for (const double time : sample_times(end)) {
      points.time = time;
      visit(surface, points);
    }
  }
}

void for_each_state(const model::Problem& problem, const model::Vector& laws, double end,
                    const std::function<void(const Points&)>& visit) {
  const unsigned dependence = model::dependence(laws);
  Points cells = fluid_samples(
      problem, coarse_window(problem.domain,
                             dependence == 0 && !problem.has_obstacles() ? 1 : samples_per_axis));
  for (const double time :
       (dependence & formula::on_time) != 0 ? sample_times(end) : std::vector{0.0}) {
    cells.time = time;
    visit(cells);
  }
  if ((dependence & formula::on_state) == 0) return;
  for_each_surface(problem, end, [&](int surface, Points& points) {
    if (problem.surfaces[surface].scalar.kind != Kind::value) return;
    points.state[0] = values_at(problem.surfaces[surface].scalar.data[0], points);
    visit(points);
  });
}

}  // namespace gpmrt::analysis
