#include "gpmrt/analysis/survey.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/formula/algebra.hpp"
#include "gpmrt/model/diagnosis.hpp"

namespace gpmrt::analysis {
namespace {

using formula::Expr;
using formula::phi;
using formula::Points;
using Kind = model::Condition::Kind;

constexpr int samples_per_axis = 256;

std::vector<double> values_at(Expr value, const Points& points) {
  return formula::PointFunction({&value, 1}, kernel::find_kernels("auto"))(points);
}

/// The largest finite value offered so far, and where it was.
struct Largest {
  double value = -HUGE_VAL;
  formula::Point where;

  void offer(Expr expression, const Points& points) {
    const std::vector<double> values = values_at(expression, points);
    std::size_t best = values.size();
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (!std::isfinite(values[k]) || values[k] <= value) continue;
      value = values[k];
      best = k;
    }
    if (best < values.size()) where = points[best];
  }
  [[nodiscard]] double or_zero() const { return std::isfinite(value) ? value : 0; }
};

Expr length(const model::Vector& vector) {
  Expr squares;
  for (const Expr entry : vector) squares += entry * entry;
  return sqrt(squares);
}

/// The larger eigenvalue of a symmetric tensor for sign +1, and the smaller for -1.
Expr eigenvalue(const model::Tensor& t, double sign) {
  return t.size() == 1
             ? t[0][0]
             : 0.5 * (t[0][0] + t[1][1]) + sign * length({0.5 * (t[0][0] - t[1][1]), t[0][1]});
}

model::Vector slopes(model::Vector laws) {
  for (Expr& law : laws) law = derivative(law, phi());
  return laws;
}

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
    for (std::size_t j = 0; j < points.state.size(); ++j)
      kept.state[j].push_back(points.state[j][k]);
    for (std::size_t j = 0; j < points.maps.size(); ++j) kept.maps[j].push_back(points.maps[j][k]);
  }
  return kept;
}

Expr level_set(const model::Problem& problem) {
  Expr level = 1e300;
  for (std::size_t k = model::side_count; k < problem.surfaces.size(); ++k)
    level = min(level, problem.surfaces[k].inside);
  return level;
}

Points fluid_samples(const model::Problem& problem, const model::Window& window) {
  Points points = sample_cells(problem, window);
  if (!problem.has_obstacles()) return points;
  const std::vector<double> levels = values_at(level_set(problem), points);
  return subset(points, [&](std::size_t k) { return levels[k] >= 0; });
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

/// Calls `visit(surface, points)` for each surface at each sample time.
void for_each_surface(const model::Problem& problem, double end,
                      const std::function<void(int, Points&)>& visit) {
  for (const int surface : problem.real_surfaces()) {
    const model::Surface& its = problem.surfaces[surface];
    if (std::ranges::all_of(its.flow.data, &Expr::is_zero) && its.flow.kind != Kind::pressure &&
        its.scalar.kind != Kind::value)
      continue;
    Points points = surface_samples(problem, surface);
    for (const double time : sample_times(end)) {
      points.time = time;
      visit(surface, points);
    }
  }
}

/// Calls `visit(points)` for the cells, at several times if `laws` change, and for the scalar's
/// boundary values.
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

/// Fills in the flow's speeds, and returns its largest velocity.
std::vector<double> survey_flow(const model::Problem& problem, double end, Survey& result) {
  const model::FlowEquation& flow = *problem.flow;
  Largest speed;
  Largest push;
  Largest highest;
  Largest lowest;
  model::Vector fastest = flow.initial_velocity;
  for_each_state(problem, flow.initial_velocity, 0,
                 [&](const Points& points) { speed.offer(length(flow.initial_velocity), points); });
  for_each_state(problem, flow.acceleration, end,
                 [&](const Points& points) { push.offer(length(flow.acceleration), points); });
  for_each_surface(problem, end, [&](int surface, const Points& points) {
    const auto& [kind, data] = problem.surfaces[surface].flow;
    const double before = speed.value;
    if (kind == Kind::velocity) speed.offer(length(data), points);
    if (speed.value > before) fastest = data;
    if (kind != Kind::pressure) return;
    highest.offer(data[0], points);
    lowest.offer(-data[0], points);
  });
  result.flow_speed = speed.or_zero();

  // Viscosity, inertia and the time available each limit what a force can drive.
  const model::Domain& domain = problem.domain;
  const double longest = std::max(domain.length(0), domain.length(1));
  const double gap = domain.periodic[0] == domain.periodic[1]
                         ? std::min(domain.length(0), domain.length(1))
                         : domain.length(domain.periodic[0] ? 1 : 0);
  const double force =
      push.or_zero() + (highest.or_zero() + lowest.or_zero()) / (flow.density * longest);
  if (force > 0) {
    const bool held = !problem.real_surfaces().empty() || model::dependence(flow.acceleration) != 0;
    const bool closed = !domain.periodic[0] && !domain.periodic[1] && !std::isfinite(highest.value);
    result.driven_speed =
        std::min({force * end, held ? force * gap * gap / (8 * flow.viscosity) : HUGE_VAL,
                  closed ? 0.5 * std::sqrt(force * longest) : HUGE_VAL});
  }
  std::vector<double> velocity;
  for (const Expr component : fastest)
    velocity.push_back(result.flow_speed > 0 ? evaluate(component, speed.where) : 0);
  return velocity;
}

std::vector<formula::Point> survey_scalar(const model::Problem& problem, double end,
                                          Survey& result) {
  const model::ScalarEquation& scalar = *problem.scalar;
  model::Tensor stiffness = scalar.diffused;
  for (model::Vector& row : stiffness) row = slopes(row);
  const model::Vector laws{
      length(scalar.flux ? slopes(*scalar.flux) : scalar.velocity.value_or(model::Vector())),
      -eigenvalue(scalar.diffusivity, -1), eigenvalue(scalar.diffusivity, 1),
      eigenvalue(stiffness, 1)};
  std::vector<Largest> largest(laws.size());
  for_each_state(problem, laws, end, [&](const Points& points) {
    for (std::size_t k = 0; k < laws.size(); ++k) largest[k].offer(laws[k], points);
  });
  result.scalar_speed = largest[0].or_zero();
  if (!scalar.flux && !scalar.velocity)
    result.scalar_speed = std::max(result.flow_speed, result.driven_speed);
  result.least_diffusivity = -largest[1].or_zero();
  result.most_diffusivity = largest[2].or_zero();
  result.steepest_diffused = largest[3].or_zero();
  std::vector<formula::Point> places;
  for (std::size_t k = 0; k < laws.size(); ++k) {
    if (!laws[k].is_constant() && std::isfinite(largest[k].value))
      places.push_back(largest[k].where);
  }
  return places;
}

void refuse_inlet_without_outlet(const model::Problem& problem, double end) {
  double net = 0;
  double gross = 0;
  double scale = 0;
  std::vector<double> through(model::side_count);
  bool open = false;
  for_each_surface(problem, end, [&](int surface, const Points& points) {
    const auto& [kind, data] = problem.surfaces[surface].flow;
    // An obstacle that blows or sucks is beyond this estimate.
    open = open || kind == Kind::pressure ||
           (surface >= model::side_count && !std::ranges::all_of(data, &Expr::is_zero));
    if (kind != Kind::velocity || surface >= model::side_count) return;
    const int width = coarse_window(problem.domain, samples_per_axis).stride[1 - surface / 2];
    for (const double speed : values_at(length(data), points)) scale += width * speed;
    for (const double normal : values_at(data[surface / 2], points)) {
      net += width * (surface % 2 == 0 ? normal : -normal);
      gross += width * std::abs(normal);
      through[surface] += std::abs(normal);
    }
  });
  // A piston that moves to and fro has no net flow, but few samples of it seem to.
  const bool changes = std::ranges::any_of(problem.surfaces, [](const auto& s) {
    return (model::dependence(s.flow.data) & formula::on_time) != 0;
  });
  if (open || !(std::abs(net) > (changes ? 0.7 : 0.03) * gross + 1e-9 * scale)) return;
  throw problem.error(
      problem.surfaces[std::ranges::max_element(through) - through.begin()].key + ".flow",
      "this inlet has no outlet: the velocities on the sides do not balance, so the mass would "
      "change without "
      "bound. Give another side { pressure = 0 }, or a matching velocity");
}

}  // namespace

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

Survey survey(const model::Problem& problem, double end) {
  Survey result;
  const std::vector<double> velocity = problem.flow
                                           ? survey_flow(problem, end, result)
                                           : std::vector<double>(problem.domain.dimensions);
  std::vector<formula::Point> places =
      problem.scalar ? survey_scalar(problem, end, result) : std::vector<formula::Point>();
  if (places.empty()) places.push_back(sample_cells(problem, coarse_window(problem.domain, 1))[0]);
  for (const formula::Point& place : places) {
    const auto same = [&](const OperatingPoint& other) {
      return std::tie(place.x, place.y, place.time) ==
             std::tie(other.point.x, other.point.y, other.point.time);
    };
    if (std::ranges::none_of(result.extremes, same)) result.extremes.push_back({place, velocity});
  }
  return result;
}

void check_samples(const model::Problem& problem, const model::System& system, double end) {
  Points cells = fluid_samples(problem, coarse_window(problem.domain, samples_per_axis));
  const auto first_failure = [&](Expr check) -> std::optional<formula::Point> {
    const std::vector<double> values = values_at(check, cells);
    const auto bad =
        std::ranges::find_if_not(values, [](double value) { return std::isfinite(value); });
    return bad == values.end() ? std::nullopt : std::optional(cells[bad - values.begin()]);
  };
  for (const Expr check : model::start_checks(problem, system.requirements)) {
    const auto point = first_failure(check);
    if (const auto error =
            point ? model::diagnose(problem, system.requirements, *point) : std::nullopt)
      throw Error(*error);
  }
  // An exact solution may be singular at t = 0, as that of a point source is.
  cells.time = std::isfinite(end) ? end : problem.dt;
  for (const model::KeyedFormula& formula : problem.formulas) {
    if (formula.use != model::KeyedFormula::Use::output) continue;
    if (const auto point = first_failure(formula.value)) {
      throw problem.error(
          formula.key,
          fmt::format("it is not finite at {} and t = {:.6g}. Keep it finite over the whole domain",
                      problem.domain.describe(point->x, point->y), cells.time));
    }
  }
  if (problem.flow) refuse_inlet_without_outlet(problem, end);
}

double choose_time_step(const model::Problem& problem, const Survey& survey) {
  const auto [a, b] = problem.propagation;
  const double dx = problem.domain.dx;
  const double beta = problem.propagation.beta();
  double longest = HUGE_VAL;
  double shortest = 0;
  // A transport coefficient k gives the relaxation time 1 - beta + k dt / (cs^2 a^2 dx^2), which
  // should be about 1 and must exceed 1/2. The speed is held to a share of c = a dx / dt.
  const auto limit = [&](double cs2, double least, double most, double speed, double share_of_c) {
    const double unit = cs2 * a * a * dx * dx;
    if (most > 0) longest = std::min(longest, beta * unit / most);
    if (speed > 0 && std::isfinite(speed)) longest = std::min(longest, share_of_c * a * dx / speed);
    if (least > 0) shortest = std::max(shortest, 1.05 * (beta - 0.5) * unit / least);
  };
  if (problem.scalar) {
    const double cs2 = problem.scalar->chi * problem.scalar->lattice.sound_speed_squared;
    limit(cs2, survey.least_diffusivity, survey.most_diffusivity, survey.scalar_speed, 0.2);
  }
  if (problem.flow) {
    const double nu = problem.flow->viscosity;
    limit(problem.flow->lattice.sound_speed_squared, nu, nu,
          std::max(survey.flow_speed, survey.driven_speed), 0.07);
  }
  return std::max(longest, shortest);
}

}  // namespace gpmrt::analysis
