#include "gpmrt/analysis/survey.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/sampling.hpp"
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
  for (const Expr component : fastest) {
    velocity.push_back(result.flow_speed > 0 ? evaluate(component, speed.where) : 0);
  }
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
  if (!scalar.flux && !scalar.velocity) {
    result.scalar_speed = std::max(result.flow_speed, result.driven_speed);
  }
  result.least_diffusivity = -largest[1].or_zero();
  result.most_diffusivity = largest[2].or_zero();
  result.steepest_diffused = largest[3].or_zero();
  std::vector<formula::Point> places;
  for (std::size_t k = 0; k < laws.size(); ++k) {
    if (!laws[k].is_constant() && std::isfinite(largest[k].value)) {
      places.push_back(largest[k].where);
    }
  }
  return places;
}

}  // namespace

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

double choose_time_step(const model::Problem& problem, const Survey& survey) {
  const double a = problem.propagation.a;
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
