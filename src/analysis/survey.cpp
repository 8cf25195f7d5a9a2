#include "gpmrt/analysis/survey.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/drive.hpp"
#include "analysis/reach.hpp"
#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::analysis {
namespace {

using formula::phi;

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

/// Fills in the flow's given speed, and returns its largest velocity.
std::vector<double> survey_flow(const model::Problem& problem, double end, Survey& result) {
  const model::FlowEquation& flow = *problem.flow;
  Largest speed;
  model::Vector fastest = flow.initial_velocity;
  for_each_state(problem, flow.initial_velocity, 0,
                 [&](const Points& points) { speed.offer(length(flow.initial_velocity), points); });
  for_each_surface(problem, end, [&](int surface, const Points& points) {
    const auto& [kind, data] = problem.surfaces[surface].flow;
    const double before = speed.value;
    if (kind == Kind::velocity) speed.offer(length(data), points);
    if (speed.value > before) fastest = data;
  });
  result.flow_speed = speed.or_zero();
  std::vector<double> velocity;
  for (const Expr component : fastest) {
    velocity.push_back(result.flow_speed > 0 ? evaluate(component, speed.where) : 0);
  }
  return velocity;
}

/// The most that a law changes at one place: between neighbouring levels of phi, and over them all.
std::array<double, 2> changes_with_phi(const model::Problem& problem, Expr law, const Range& reach,
                                       double end) {
  std::array<double, 2> most{};
  std::vector<double> before;
  std::vector<Range> ranges;
  int level = 0;
  for_each_level(problem, {law}, reach, end, [&](const Points& points) {
    const std::vector<double> values = values_at(law, points);
    if (level++ % (level_intervals + 1) == 0) {
      before = values;
      ranges.assign(values.size(), {});
    }
    for (std::size_t k = 0; k < values.size(); ++k) {
      ranges[k].include(values[k]);
      const double change = std::abs(values[k] - std::exchange(before[k], values[k]));
      most = {std::max(most[0], std::isfinite(change) ? change : 0),
              std::max(most[1], ranges[k].width())};
    }
  });
  return most;
}

/// |dR/dphi|. Differences see a jump, and keep a slope such as sqrt(phi)'s within reason.
double reaction_rate(const model::Problem& problem, const Range& reach, double end) {
  const Expr source = problem.scalar->source;
  const Expr slope = derivative(source, phi());
  Range slopes;
  const auto offer = [&](const Points& points) { slopes.join(range_at(slope, points)); };
  for_each_level(problem, {slope}, reach, end, offer);
  if (!slope.depends_on(formula::on_state)) for_each_state(problem, {slope}, end, offer);
  if (!slope.depends_on(formula::on_state) && !slope.is_zero()) return slopes.magnitude();
  if (reach.width() == 0) return slopes.magnitude();
  const double secant =
      changes_with_phi(problem, source, reach, end)[0] * level_intervals / reach.width();
  return std::clamp(slopes.magnitude(), secant, 100 * secant);
}

/// The fastest relative change of any formula. A lone steep ramp does not count.
double data_rate(const model::Problem& problem, double end) {
  double fastest = 0;
  for_each_changing(problem, [&](Expr datum, Points& points) {
    const Expr slope = derivative(datum, formula::time());
    Range values;
    std::vector<double> slopes;
    for (const double time : sample_times({formula::time()}, end)) {
      points.time = time;
      values.join(range_at(datum, points));
      slopes.push_back(range_at(slope, points).magnitude());
    }
    std::ranges::sort(slopes);
    if (values.width() > 0) {
      fastest = std::max(fastest, slopes[slopes.size() * 3 / 4] / values.width());
    }
  });
  return fastest;
}

/// Returns the places of the extremes, and the values that phi may reach.
std::pair<std::vector<formula::Point>, Range> survey_scalar(const model::Problem& problem,
                                                            double end, Survey& result) {
  const model::ScalarEquation& scalar = *problem.scalar;
  model::Tensor stiffness = scalar.diffused;
  for (model::Vector& row : stiffness) row = slopes(row);
  const model::Vector waves =
      scalar.flux ? slopes(*scalar.flux) : scalar.velocity.value_or(model::Vector());
  const Expr least = eigenvalue(scalar.diffusivity, -1);
  const model::Vector laws{length(waves), -least, eigenvalue(scalar.diffusivity, 1),
                           eigenvalue(stiffness, 1)};
  std::vector<Largest> largest(laws.size());
  for_each_state(problem, laws, end, [&](const Points& points) {
    for (std::size_t k = 0; k < laws.size(); ++k) largest[k].offer(laws[k], points);
  });
  result.phi = given_values(problem, end);
  const Range reach = reachable_values(
      problem, result.phi, largest[2].or_zero() * std::max(largest[3].or_zero(), 1e-300), end);
  // Not every level need occur at every place, so one that has no valid diffusivity is passed over.
  for_each_level(problem, laws, reach, end, [&](const Points& points) {
    for (std::size_t k = 0; k < laws.size(); ++k) {
      largest[k].offer(Expr::apply(formula::Operation::require, laws[k], least), points);
    }
  });
  result.scalar_speed = largest[0].or_zero();
  result.least_diffusivity = -largest[1].or_zero();
  result.most_diffusivity = largest[2].or_zero();
  result.steepest_diffused = largest[3].or_zero();
  for (const Expr wave : waves) {
    result.wave_spread =
        std::hypot(result.wave_spread, changes_with_phi(problem, wave, reach, end)[1]);
  }
  result.reaction_rate = reaction_rate(problem, reach, end);
  std::vector<formula::Point> places;
  for (std::size_t k = 0; k < laws.size(); ++k) {
    if (!laws[k].is_constant() && std::isfinite(largest[k].value)) {
      places.push_back(largest[k].where);
    }
  }
  return {places, reach};
}

}  // namespace

Survey survey(const model::Problem& problem, double end) {
  Survey result;
  std::vector<formula::Point> places;
  Range reach;
  if (problem.scalar) std::tie(places, reach) = survey_scalar(problem, end, result);
  std::vector<double> velocity(problem.domain.dimensions);
  if (problem.flow) {
    velocity = survey_flow(problem, end, result);
    const Drive drive = estimate_drive(problem, reach, end);
    result.driven_speed = drive.speed;
    result.pressure_spread = drive.pressure;
    if (problem.scalar && !problem.scalar->flux && !problem.scalar->velocity) {
      result.scalar_speed = std::max(result.flow_speed, result.driven_speed);
    }
  }
  result.data_rate = data_rate(problem, end);
  if (places.empty()) places.push_back(sample_cells(problem, coarse_window(problem.domain, 1))[0]);
  for (const formula::Point& place : places) {
    const auto same = [&](const OperatingPoint& other) {
      return std::tie(place.x, place.y, place.time, place.state) ==
             std::tie(other.point.x, other.point.y, other.point.time, other.point.state);
    };
    if (std::ranges::none_of(result.extremes, same)) result.extremes.push_back({place, velocity});
  }
  return result;
}

}  // namespace gpmrt::analysis
