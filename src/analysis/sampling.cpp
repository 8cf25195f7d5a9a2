#include "analysis/sampling.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "model/laws.hpp"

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
  for (const model::Condition& condition : surface.more_scalars) data.push_back(condition.data[0]);
  return data;
}

bool gives_a_value(const model::Problem& problem, const model::Surface& surface) {
  return std::ranges::any_of(problem.scalars(), [&](const ScalarEquation& scalar) {
    return surface.of(scalar).kind == Kind::value;
  });
}

}  // namespace

Points subset(const Points& points, const std::function<bool(std::size_t)>& keep) {
  Points kept{{},
              {},
              points.time,
              std::vector<std::vector<double>>(points.state.size()),
              std::vector<std::vector<double>>(points.maps.size())};
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (!keep(k)) continue;
    kept.add(points.place(k));
    for (std::size_t j = 0; j < points.state.size(); ++j) {
      kept.state[j].push_back(points.state[j][k]);
    }
    for (std::size_t j = 0; j < points.maps.size(); ++j) kept.maps[j].push_back(points.maps[j][k]);
  }
  return kept;
}

model::Window side_window(const model::Problem& problem, int patch) {
  const int side = problem.side_of(patch);
  model::Domain face = problem.domain;
  face.cells[side / 2] = 1;
  model::Window window = coarse_window(face, side == patch ? samples_per_axis : 1 << 16);
  window.first[side / 2] = side % 2 * (problem.domain.cells[side / 2] - 1);
  return window;
}

Points surface_samples(const model::Problem& problem, int surface) {
  const model::Domain& domain = problem.domain;
  const int side = problem.side_of(surface);
  if (side < 0) return shore_samples(problem, problem.surfaces[surface]);
  const int axis = side / 2;
  Points points = fluid_samples(problem, side_window(problem, surface));
  std::ranges::fill(points.along(axis), domain.lower[axis] + side % 2 * domain.length(axis));
  if (side == surface) return points;
  const std::vector<double> holds = values_at(problem.patch(surface).where, points);
  return subset(points, [&](std::size_t k) { return holds[k] != 0; });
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
  // A volume gets only a few times the samples of a plane. Short axes leave more to the others.
  double room = domain.dimensions < 3 ? HUGE_VAL : std::min(4.0 * most * most, 0x1p20);
  std::array axes{0, 1, 2};
  std::ranges::stable_sort(axes, {}, [&](int axis) { return domain.cells[axis]; });
  model::Window window;
  for (int k = 0; k < 3; ++k) {
    const int axis = axes[k];
    const double share = std::round(std::pow(room, 1.0 / (3 - k)));
    window.stride[axis] =
        (domain.cells[axis] - 1) / static_cast<int>(std::clamp<double>(share, 1, most)) + 1;
    window.first[axis] = (window.stride[axis] - 1) / 2;
    window.count[axis] = (domain.cells[axis] - 1 - window.first[axis]) / window.stride[axis] + 1;
    room /= window.count[axis];
  }
  return window;
}

std::size_t pitch_along(const model::Window& window, int axis) {
  return axis == 0 ? 1 : pitch_along(window, axis - 1) * window.count[axis - 1];
}

double cells_across(const model::Window& window, int axis) {
  return 1.0 * window.stride[(axis + 1) % 3] * window.stride[(axis + 2) % 3];
}

double breadth(const model::Domain& domain) {
  Cell cells = domain.cells;
  std::ranges::sort(cells);
  return cells[domain.dimensions == 1 ? 2 : 1] * domain.dx;
}

Points sample_places(const model::Problem& problem, const model::Window& window) {
  Points points;
  const auto centre = [&](int axis, int index) {
    return problem.domain.centre(axis, window.first[axis] + index * window.stride[axis]);
  };
  for (int k = 0; k < window.count[2]; ++k) {
    for (int j = 0; j < window.count[1]; ++j) {
      for (int i = 0; i < window.count[0]; ++i) {
        points.add({centre(0, i), centre(1, j), centre(2, k)});
      }
    }
  }
  for (const model::MapSource& read : problem.maps) points.maps.push_back(read(window));
  return points;
}

Points sample_cells(const model::Problem& problem, const model::Window& window) {
  Points points = sample_places(problem, window);
  model::Vector fields = model::initial_variables(problem);
  // As in the step, a law never sees a shear rate of 0.
  fields.back() = Expr::apply(formula::Operation::max, fields.back(), 1e-20);
  if (!model::uses_flow(problem, model::all_laws(problem))) {
    fields.resize(problem.velocity(0).index());
  }
  for (const Expr field : fields) points.state.push_back(values_at(field, points));
  return points;
}

Points fluid_samples(const model::Problem& problem, const model::Window& window) {
  Points points = sample_cells(problem, window);
  if (!problem.has_obstacles()) return points;
  const std::vector<double> levels = levels_at(problem, points);
  return subset(points, [&](std::size_t k) { return levels[k] >= 0; });
}

Points samples_for(const model::Problem& problem, const model::Vector& formulas, int most) {
  unsigned dependence = model::dependence(formulas);
  for (const int k : model::variables_in(formulas)) {
    dependence |= model::initial_variables(problem)[k].dependence();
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
    if (part.dependence() != formula::on_time || part.is_variable() || times.size() > most) {
      continue;
    }
    times.insert(times.end(),
                 {time_of_greatest(part, from, to), time_of_greatest(-part, from, to)});
  }
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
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
  for (const int surface : problem.patches()) {
    std::ranges::copy(surface_data(problem.patch(surface)), std::back_inserter(data));
  }
  const std::vector<double> times = sample_times(data, end);
  for (const int surface : problem.patches()) {
    const model::Surface& its = problem.patch(surface);
    if (std::ranges::all_of(its.flow.data, &Expr::is_zero) && its.flow.kind != Kind::pressure &&
        !gives_a_value(problem, its)) {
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
    if (!gives_a_value(problem, problem.patch(surface))) return;
    for (const ScalarEquation& scalar : problem.scalars()) {
      const auto& [kind, data] = problem.patch(surface).of(scalar);
      if (kind == Kind::value) points.state[scalar.index] = values_at(data[0], points);
    }
    visit(points);
  });
}

std::vector<std::vector<double>> corners(const Ranges& ranges, const std::vector<int>& variables) {
  constexpr std::size_t most_axes = 4;
  std::mt19937 random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): the same corners in every run
  std::vector<std::vector<double>> found(std::size_t{1} << std::min(variables.size(), most_axes));
  for (std::size_t corner = 0; corner < found.size(); ++corner) {
    for (std::size_t k = 0; k < variables.size(); ++k) {
      const std::size_t bit = k < most_axes ? k : random() % most_axes;
      found[corner].push_back(
          ranges[variables[k]].nearest((corner >> bit) % 2 == 0 ? -HUGE_VAL : HUGE_VAL));
    }
  }
  return found;
}

void for_each_level(const model::Problem& problem, const model::Vector& laws, const Ranges& ranges,
                    double end, const std::function<void(const Points&)>& visit,
                    std::optional<Expr> only) {
  const std::vector<int> variables = model::variables_in(laws);
  if (variables.empty()) return;
  Points cells = (model::dependence(laws) & formula::on_place) != 0 ? samples_for(problem, laws, 32)
                                                                    : samples_for(problem, {});
  const auto sweep = [&](int swept) {
    std::vector<int> others = variables;
    std::erase(others, swept);
    for (const std::vector<double>& corner : corners(ranges, others)) {
      for (std::size_t k = 0; k < others.size(); ++k) {
        std::ranges::fill(cells.state[others[k]], corner[k]);
      }
      for (int k = 0; k <= level_intervals; ++k) {
        std::ranges::fill(cells.state[swept], std::lerp(ranges[swept].low, ranges[swept].high,
                                                        1.0 * k / level_intervals));
        visit(cells);
      }
    }
  };
  for (const double time : sample_times(laws, end)) {
    cells.time = time;
    for (const int swept : variables) {
      if (!ranges[swept].empty() && (!only || only->index() == swept)) sweep(swept);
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
  for (const int surface : problem.patches()) {
    for (const Expr datum : surface_data(problem.patch(surface))) {
      if (!datum.depends_on(formula::on_time)) continue;
      Points points = surface_samples(problem, surface);
      visit(datum, points);
    }
  }
}

}  // namespace gpmrt::analysis
