#include "gpmrt/analysis/survey.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/cross_transport.hpp"
#include "analysis/drive.hpp"
#include "analysis/reach.hpp"
#include "analysis/reactions.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"
#include "model/references.hpp"

namespace gpmrt::analysis {
namespace {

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

/// The largest eigenvalue of a symmetric tensor for sign +1, and the smallest for -1.
Expr eigenvalue(const model::Tensor& t, double sign) {
  using enum formula::Operation;
  if (t.size() == 1) return t[0][0];
  if (t.size() == 2) {
    return 0.5 * (t[0][0] + t[1][1]) + sign * length({0.5 * (t[0][0] - t[1][1]), t[0][1]});
  }
  if (t[0][1].is_zero() && t[0][2].is_zero() && t[1][2].is_zero()) {
    const formula::Operation pick = sign > 0 ? max : min;
    return Expr::apply(pick, t[0][0], Expr::apply(pick, t[1][1], t[2][2]));
  }
  // The trigonometric roots of the characteristic cubic.
  using model::operator+;
  using model::operator*;
  const Expr mean = model::trace(t) / 3;
  const model::Tensor spread = t + model::isotropic(-mean, 3);
  const Expr radius = Expr::apply(max, length(model::flattened(spread)) / std::sqrt(6.0), 1e-300);
  const Expr cosine = sign * model::determinant(1 / radius * spread) / 2;
  const Expr angle = Expr::apply(acos, Expr::apply(max, -1, Expr::apply(min, cosine, 1)));
  return mean + 2 * sign * radius * Expr::apply(cos, angle / 3);
}

model::Vector slopes(model::Vector laws, Expr phi) {
  for (Expr& law : laws) law = derivative(law, phi);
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
    const auto& [kind, data] = problem.patch(surface).flow;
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
std::array<double, 2> changes_with_phi(const model::Problem& problem, Expr law, Expr phi,
                                       const Ranges& reach, double end) {
  std::array<double, 2> most{};
  std::vector<double> before;
  std::vector<Range> ranges;
  int level = 0;
  for_each_level(
      problem, {law}, reach, end,
      [&](const Points& points) {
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
      },
      phi);
  return most;
}

/// |dR/dphi|. Differences see a jump, and keep a slope such as sqrt(phi)'s within reason.
double reaction_rate(const model::Problem& problem, const ScalarEquation& scalar,
                     const Ranges& reach, double end) {
  const Expr source = scalar.source;
  if (model::uses_others({source}, scalar.variable())) return 0;  // `coupled_rate` has it
  const double width = reach[scalar.index].width();
  const Expr slope = derivative(source, scalar.variable());
  Range slopes;
  const auto offer = [&](const Points& points) { slopes.join(range_at(slope, points)); };
  for_each_level(problem, {slope}, reach, end, offer);
  if (!slope.depends_on(formula::on_state)) for_each_state(problem, {slope}, end, offer);
  if (!slope.depends_on(formula::on_state) && !slope.is_zero()) return slopes.magnitude();
  if (width == 0) return slopes.magnitude();
  const double secant =
      changes_with_phi(problem, source, scalar.variable(), reach, end)[0] * level_intervals / width;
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

/// Finds the extremes of one scalar's transport.
class TransportSurvey {
 public:
  /// Looks at the initial and boundary states.
  TransportSurvey(const model::Problem& problem, const ScalarEquation& scalar, double end)
      : problem_(problem),
        scalar_(scalar),
        end_(end),
        waves_(scalar.flux ? slopes(*scalar.flux, scalar.variable())
                           : scalar.velocity.value_or(model::Vector())),
        least_(eigenvalue(scalar.diffusivity, -1)) {
    model::Tensor stiffness = scalar.diffused;
    for (model::Vector& row : stiffness) row = slopes(row, scalar.variable());
    laws_ = {length(waves_) + length(cross_speeds(problem, scalar)), -least_,
             eigenvalue(scalar.diffusivity, 1),
             eigenvalue(stiffness, 1) + cross_slope(problem, scalar)};
    for_each_state(problem, laws_, end, [&](const Points& points) {
      for (std::size_t k = 0; k < laws_.size(); ++k) largest_[k].offer(laws_[k], points);
    });
  }

  [[nodiscard]] double diffusivity() const {
    return largest_[2].or_zero() * std::max(largest_[3].or_zero(), 1e-300);
  }

  /// Looks at all that the variables may reach, and returns the places of the extremes.
  std::vector<formula::Point> complete(Survey& result) {
    // Not every level need occur at every place, so one that has no valid diffusivity is passed
    // over.
    for_each_level(problem_, laws_, result.reach, end_, [&](const Points& points) {
      for (std::size_t k = 0; k < laws_.size(); ++k) {
        largest_[k].offer(Expr::apply(formula::Operation::require, laws_[k], least_), points);
      }
    });
    result.equation = scalar_.key;
    result.scalar_speed = model::flow_carries(problem_, scalar_)
                              ? std::max(result.flow_speed, result.driven_speed)
                              : largest_[0].or_zero();
    result.least_diffusivity = -largest_[1].or_zero();
    result.most_diffusivity = largest_[2].or_zero();
    result.steepest_diffused = largest_[3].or_zero();
    for (const Expr wave : waves_) {
      result.wave_spread =
          std::hypot(result.wave_spread,
                     changes_with_phi(problem_, wave, scalar_.variable(), result.reach, end_)[1]);
    }
    result.reaction_rate = reaction_rate(problem_, scalar_, result.reach, end_);
    std::vector<formula::Point> places;
    for (std::size_t k = 0; k < laws_.size(); ++k) {
      if (!laws_[k].is_constant() && std::isfinite(largest_[k].value)) {
        places.push_back(largest_[k].where);
      }
    }
    return places;
  }

 private:
  const model::Problem& problem_;
  const ScalarEquation& scalar_;
  double end_;
  model::Vector waves_;
  Expr least_;
  model::Vector laws_;  ///< the speed, minus the least kappa, the largest kappa, and dD/dphi
  std::array<Largest, 4> largest_;
};

/// A source such as -gradient * velocity_y gives what a parcel gains on crossing the domain.
void widen_by_displacement(const model::Problem& problem, Ranges& reach) {
  for (const ScalarEquation& scalar : problem.scalars()) {
    if (!model::uses_velocity(problem, {scalar.source})) continue;
    double gain = 0;
    for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
      const Expr slope = derivative(scalar.source, problem.velocity(axis));
      gain += range_at(slope, samples_for(problem, {scalar.source})).magnitude() *
              problem.domain.length(axis) / 4;
    }
    Range& range = reach[scalar.index];
    range.include(std::array{range.low - gain, range.high + gain});
  }
}

ReactionPaths survey_reach(const model::Problem& problem, const Ranges& given,
                           const std::vector<TransportSurvey>& transports, double end,
                           Ranges& reach) {
  std::vector<double> diffusivities;
  double duration = 0;
  for (const ScalarEquation& scalar : problem.scalars()) {
    diffusivities.push_back(transports[scalar.index].diffusivity());
    const double its = time_to_build_up(problem, scalar, diffusivities.back(), end);
    if (std::isfinite(its)) duration = std::max(duration, its);
  }
  reach = reachable_values(problem, given, diffusivities, end);
  if (!has_coupled_laws(problem)) return {};
  ReactionPaths paths = follow_reactions(
      problem, duration > 0 ? duration : sample_times({formula::time()}, end).back(), end, reach);
  widen_by_displacement(problem, reach);
  return paths;
}

void survey_drive(const model::Problem& problem, double end, Survey& result) {
  const Drive drive = estimate_drive(problem, result.reach, result.flow_speed, end);
  result.driven_speed = drive.speed;
  result.pressure_spread = drive.pressure;
  result.least_viscosity = drive.viscosities.low;
  result.most_viscosity = drive.viscosities.high;
  result.typical_viscosity = drive.viscosity;
  const double speed = std::max(result.flow_speed, result.driven_speed);
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    result.reach[problem.velocity(axis).index()].include(std::array{-speed, speed});
  }
  Range& pressure = result.reach[problem.pressure().index()];
  const double spread = problem.flow->density * drive.pressure;
  pressure.include(std::array{pressure.low - spread, pressure.high + spread});
  result.reach[problem.shear_rate().index()] = {1e-20, std::max(1e-20, drive.shear_rate)};
}

void set_extremes(const model::Problem& problem, std::vector<formula::Point> places,
                  const std::vector<double>& velocity, Survey& result) {
  if (places.empty()) places.push_back(sample_cells(problem, coarse_window(problem.domain, 1))[0]);
  for (const formula::Point& place : places) {
    const auto same = [&](const OperatingPoint& other) {
      return std::tie(place.x, place.y, place.z, place.time, place.state) ==
             std::tie(other.point.x, other.point.y, other.point.z, other.point.time,
                      other.point.state);
    };
    if (std::ranges::none_of(result.extremes, same)) result.extremes.push_back({place, velocity});
  }
}

}  // namespace

const Survey& Survey::of(const std::string& key) const {
  const auto found = std::ranges::find(more_scalars, key, &Survey::equation);
  return found == more_scalars.end() ? *this : *found;
}

double Survey::fastest_rate() const {
  double rate = std::max(reaction_rate, coupled_rate);
  for (const Survey& other : more_scalars) rate = std::max(rate, other.reaction_rate);
  return rate;
}

Survey survey(const model::Problem& problem, double end) {
  Survey common;
  std::vector<TransportSurvey> transports;
  for (const ScalarEquation& scalar : problem.scalars()) {
    transports.emplace_back(problem, scalar, end);
  }
  const Ranges given = given_ranges(problem, end);
  const ReactionPaths paths = survey_reach(problem, given, transports, end, common.reach);
  std::vector<double> velocity(problem.domain.dimensions);
  if (problem.flow) {
    velocity = survey_flow(problem, end, common);
    survey_drive(problem, end, common);
  }
  if (!paths.states.empty()) {
    common.coupled_rate =
        std::max(paths.pace, largest_eigenvalue(problem, paths.states, common.reach));
  }
  common.data_rate = data_rate(problem, end);

  Survey result = common;
  if (transports.empty()) set_extremes(problem, {}, velocity, result);
  for (std::size_t k = 0; k < transports.size(); ++k) {
    Survey& its = k == 0 ? result : result.more_scalars.emplace_back(common);
    its.phi = given[k];
    set_extremes(problem, transports[k].complete(its), velocity, its);
  }
  return result;
}

}  // namespace gpmrt::analysis
