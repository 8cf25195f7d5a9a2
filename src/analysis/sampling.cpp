#include "analysis/sampling.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::analysis {
namespace {

/// When a function of t alone is greatest between two times, found by looking ever more closely.
double time_of_greatest(Expr function, double from, double to) {
  constexpr int count = 2048;
  const Expr of_x = substitute(function, formula::time(), formula::x());
  Points points;
  // Half the samples crowd towards the start, for a span that is far longer than the data's.
  for (int k = 0; k <= count / 2; ++k) {
    const double share = 2.0 * k / count;
    points.x.insert(points.x.end(),
                    {std::lerp(from, to, share), std::lerp(from, to, std::pow(1e-12, share))});
  }
  std::ranges::sort(points.x);
  for (int zoom = 0;; ++zoom) {
    points.y.resize(points.size());
    const std::vector<double> values = values_at(of_x, points);
    const std::size_t best =
        std::ranges::max_element(values, {},
                                 [](double v) { return std::isnan(v) ? -HUGE_VAL : v; }) -
        values.begin();
    if (zoom == 2) return points.x[best];
    const std::array around{points.x[best - (best > 0 ? 1 : 0)], points.x[best],
                            points.x[std::min(best + 1, values.size() - 1)]};
    points.x.clear();
    for (int k = 0; k <= 256; ++k) {
      const int half = k < 128 ? 0 : 1;
      points.x.push_back(std::lerp(around[half], around[half + 1], k / 128.0 - half));
    }
  }
}

model::Vector surface_data(const model::Surface& surface) {
  model::Vector data = surface.flow.data;
  data.insert(data.end(), surface.scalar.data.begin(), surface.scalar.data.end());
  return data;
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

}  // namespace

Expr level_set(const model::Problem& problem) {
  Expr level = 1e300;
  for (std::size_t k = model::side_count; k < problem.surfaces.size(); ++k) {
    level = min(level, problem.surfaces[k].inside);
  }
  return level;
}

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

std::vector<double> values_at(Expr value, const Points& points) {
  return formula::PointFunction({&value, 1}, kernel::find_kernels("auto"))(points);
}

Range range_at(Expr value, const Points& points) {
  Range range;
  range.include(values_at(value, points));
  return range;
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

Points samples_for(const model::Problem& problem, const model::Vector& formulas, int most) {
  unsigned dependence = model::dependence(formulas);
  if (problem.scalar && (dependence & formula::on_state) != 0) {
    dependence |= problem.scalar->initial.dependence();
  }
  if ((dependence & formula::on_place) == 0) {
    return sample_cells(problem, coarse_window(problem.domain, 1));
  }
  return fluid_samples(problem, coarse_window(problem.domain, most));
}

std::vector<double> telling_times(const model::Vector& formulas, double from, double to) {
  if ((model::dependence(formulas) & formula::on_time) == 0 || !(to > from)) return {from};
  std::vector<double> times;
  // Spaced so that no simple period hides between them.
  for (int k = 0; k <= 16; ++k) times.push_back(std::lerp(from, to, std::sqrt(k / 16.0)));
  constexpr std::size_t most = 128;
  for (const Expr part : parts(formulas)) {
    if (part.dependence() != formula::on_time || part.is_variable() || times.size() > most)
      continue;
    times.insert(times.end(),
                 {time_of_greatest(part, from, to), time_of_greatest(-part, from, to)});
  }
  std::ranges::sort(times);
  times.erase(std::ranges::unique(times).begin(), times.end());
  return times;
}

std::vector<double> sample_times(const model::Vector& formulas, double end) {
  constexpr double long_time = 130;  // nothing tells the scale of a run that has no end
  return telling_times(formulas, 0, std::isfinite(end) ? end : long_time);
}

Range range_until(Expr value, Points points, double end) {
  Range range;
  for (const double time : sample_times({value}, end)) {
    points.time = time;
    range.join(range_at(value, points));
  }
  return range;
}

void for_each_surface(const model::Problem& problem, double end,
                      const std::function<void(int, Points&)>& visit) {
  model::Vector data;
  for (const model::Surface& surface : problem.surfaces) {
    std::ranges::copy(surface_data(surface), std::back_inserter(data));
  }
  const std::vector<double> times = sample_times(data, end);
  for (const int surface : problem.real_surfaces()) {
    const model::Surface& its = problem.surfaces[surface];
    if (std::ranges::all_of(its.flow.data, &Expr::is_zero) && its.flow.kind != Kind::pressure &&
        its.scalar.kind != Kind::value) {
      continue;
    }
    Points points = surface_samples(problem, surface);
    for (const double time : times) {
      points.time = time;
      visit(surface, points);
    }
  }
}

void for_each_state(const model::Problem& problem, const model::Vector& laws, double end,
                    const std::function<void(const Points&)>& visit) {
  Points cells = samples_for(problem, laws);
  for (const double time : sample_times(laws, end)) {
    cells.time = time;
    visit(cells);
  }
  if ((model::dependence(laws) & formula::on_state) == 0) return;
  for_each_surface(problem, end, [&](int surface, Points& points) {
    if (problem.surfaces[surface].scalar.kind != Kind::value) return;
    points.state[0] = values_at(problem.surfaces[surface].scalar.data[0], points);
    visit(points);
  });
}

void for_each_level(const model::Problem& problem, const model::Vector& laws, const Range& phi,
                    double end, const std::function<void(const Points&)>& visit) {
  const unsigned dependence = model::dependence(laws);
  if ((dependence & formula::on_state) == 0 || phi.empty()) return;
  Points cells = (dependence & formula::on_place) != 0 ? samples_for(problem, laws, 32)
                                                       : samples_for(problem, {});
  for (const double time : sample_times(laws, end)) {
    cells.time = time;
    for (int k = 0; k <= level_intervals; ++k) {
      std::ranges::fill(cells.state[0], std::lerp(phi.low, phi.high, 1.0 * k / level_intervals));
      visit(cells);
    }
  }
}

void for_each_changing(const model::Problem& problem,
                       const std::function<void(Expr, Points&)>& visit) {
  for (const model::KeyedFormula& law : problem.formulas) {
    if (law.use != model::KeyedFormula::Use::every_step) continue;
    if (!law.value.depends_on(formula::on_time)) continue;
    Points cells = samples_for(problem, {law.value});
    visit(law.value, cells);
  }
  for (const int surface : problem.real_surfaces()) {
    for (const Expr datum : surface_data(problem.surfaces[surface])) {
      if (!datum.depends_on(formula::on_time)) continue;
      Points points = surface_samples(problem, surface);
      visit(datum, points);
    }
  }
}

}  // namespace gpmrt::analysis
