// Which problems, and which of their time steps, have a scheme of fourth order.
#include "analysis/fourth_order_step.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/map_search.hpp"
#include "gpmrt/analysis/fourth_order.hpp"
#include "gpmrt/analysis/stability.hpp"
#include "model/references.hpp"

namespace gpmrt::analysis {
namespace {

using StepRanges = std::vector<std::array<double, 2>>;

/// The least and the largest eigenvalue of a constant kappa.
std::array<double, 2> diffusivity_extremes(const model::Problem& problem) {
  const model::Matrix kappa = model::as_matrix(problem.scalar->diffusivity);
  if (kappa.size() == 1) return {kappa(0, 0), kappa(0, 0)};
  const double spread = std::hypot((kappa(0, 0) - kappa(1, 1)) / 2, kappa(0, 1));
  return {kappa.trace() / 2 - spread, kappa.trace() / 2 + spread};
}

double constant_speed(const model::Problem& problem) {
  return problem.scalar->velocity ? model::as_matrix({*problem.scalar->velocity}).norm() : 0;
}

/// The first thing in the problem that rules the scheme out.
std::optional<Error> obstacle_to_fourth_order(const model::Problem& problem) {
  const model::ScalarEquation& scalar = *problem.scalar;
  const int d = problem.domain.dimensions;
  const std::vector<int> surfaces = problem.real_surfaces();
  const std::string surface = surfaces.empty() ? "" : problem.surfaces[surfaces.front()].key;
  const std::vector<std::pair<bool, std::string>> needs{
      {d < 3, "a grid of one or two dimensions"},
      {scalar.lattice.name != "D2Q5", "scalar.lattice = \"D2Q9\""},
      {!model::flow_carries(problem, scalar),
       "a constant scalar.velocity, but the flow carries phi"},
      {!scalar.flux, "a constant velocity, but scalar.flux is not one times phi"},
      {model::dependence(scalar.velocity.value_or(model::Vector())) == 0,
       "constant coefficients, but scalar.velocity varies"},
      {model::dependence(scalar.diffusivity) == 0,
       "constant coefficients, but scalar.diffusivity varies"},
      {scalar.source.is_constant(), "constant coefficients, but scalar.source varies"},
      {scalar.diffused == model::isotropic(formula::phi(), d), "scalar.diffused = \"phi\""},
      {scalar.chi == 1, "scalar.chi = 1"},
      {scalar.auxiliary == model::isotropic(0, d), "a case without scalar.auxiliary"},
      {scalar.correction == model::Correction::moment, "scalar.correction = \"moment\""},
      {d == 1 || !scalar.moment_matrix, "a case without scalar.moment_matrix"},
      {d == 1 || scalar.basis == model::Basis::paper, "a case without scalar.basis"},
      {d == 1 || surfaces.empty(), "periodic sides and no obstacle, but the case has " + surface}};
  for (const auto& [is_met, need] : needs) {
    if (is_met) continue;
    std::string named = need;
    if (const auto at = named.find("scalar."); at != std::string::npos) {
      named.replace(at, 6, scalar.key);
    }
    return problem.error(
        scalar.key + ".rates",
        fmt::format("\"fourth-order\" needs {}. Otherwise use \"tuned\", or give the rates",
                    named));
  }
  const model::Matrix kappa = model::as_matrix(scalar.diffusivity);
  if (!(diffusivity_extremes(problem)[0] > 0) || !kappa.isApprox(kappa.transpose(), 1e-12)) {
    return problem.error(
        scalar.key + ".diffusivity",
        d == 1 ? "it must be positive" : "it must be symmetric and positive definite");
  }
  return std::nullopt;
}

/// The step at which the largest kappa dt / dx^2 is 1.
double diffusive_step(const model::Problem& problem) {
  return problem.domain.dx * problem.domain.dx / diffusivity_extremes(problem)[1];
}

/// Returns whether there is a scheme for the problem's step.
bool set_fourth_order(model::Problem& problem) {
  model::ScalarEquation& scalar = *problem.scalar;
  if (problem.domain.dimensions == 2) {
    if (!scalar.rates.map || !is_fourth_order(*scalar.rates.map, problem)) {
      scalar.rates.map.reset();
      if (const auto map = find_fourth_order_map(problem)) scalar.rates.map = *map;
    }
    return scalar.rates.map.has_value();
  }
  const auto root =
      fourth_order_parameters(problem.propagation, problem.dt / diffusive_step(problem));
  if (!root) return false;
  scalar.lattice = model::d1q3(root->w0);
  scalar.rates.values[model::RateKind::bulk] = root->s2;
  return true;
}

bool has_stable_scheme(model::Problem problem, double dt) {
  problem.dt = dt;
  if (!set_fourth_order(problem)) return false;
  // The search has seen to a map's stability.
  return problem.scalar->rates.map ||
         stability(LinearScheme(frozen(problem, problem.scalar->key, {{.state = {0}}, {0}})))
             .stable();
}

/// Rising steps about the one where a scheme is most likely. They have three digits, so that a
/// message can name them.
std::vector<double> likely_steps(const model::Problem& problem) {
  const auto [a, b] = problem.propagation;
  const double middle = std::min(b / 6 * diffusive_step(problem),
                                 0.2 * a * problem.domain.dx / constant_speed(problem));
  // A root in one dimension is cheap to try, and its range can be narrow.
  const double ratio = problem.domain.dimensions == 1 ? 1.1 : 2;
  const int below = problem.domain.dimensions == 1 ? 60 : 4;
  std::vector<double> steps;
  for (int k = -below; k <= below / 2; ++k) {
    const double dt = middle * std::pow(ratio, k);
    const double unit = std::pow(10, std::floor(std::log10(dt)) - 2);
    steps.push_back(std::round(dt / unit) * unit);
  }
  return steps;
}

StepRanges ranges_with_a_root(const model::Problem& problem) {
  StepRanges ranges = fourth_order_ranges(problem.propagation);
  for (auto& range : ranges) {
    for (double& end : range) end *= diffusive_step(problem);
  }
  return ranges;
}

/// The runs of likely steps that all have a map. None spans the problem's own step, which has none.
StepRanges ranges_with_a_map(const model::Problem& problem) {
  StepRanges ranges;
  bool goes_on = false;
  for (const double dt : likely_steps(problem)) {
    const bool has_map = has_stable_scheme(problem, dt);
    if (has_map && goes_on && (dt < problem.dt) == (ranges.back()[1] < problem.dt)) {
      ranges.back()[1] = dt;
    } else if (has_map) {
      ranges.push_back({dt, dt});
    }
    goes_on = has_map;
  }
  return ranges;
}

Error step_without_a_scheme(const model::Problem& problem) {
  const bool is_line = problem.domain.dimensions == 1;
  std::vector<std::string> choices;
  for (const auto [low, high] :
       is_line ? ranges_with_a_root(problem) : ranges_with_a_map(problem)) {
    choices.push_back(low == high ? fmt::format("= {:.5g}", low)
                                  : fmt::format("between {:.5g} and {:.5g}", low, high));
  }
  std::string remedy = fmt::format("Choose dt {}", fmt::join(choices, ", or "));
  if (choices.empty() && is_line) remedy = "No dt has one: choose another scheme.a or scheme.b";
  if (choices.empty() && !is_line) {
    const auto [least, most] = diffusivity_extremes(problem);
    remedy = fmt::format(
        "Nor did any other dt, at a cell Peclet number of {:.3g} and with eigenvalues of kappa "
        "that differ by a factor of {:.3g}. Refine the grid, bring scheme.a and scheme.b nearer 1, "
        "or "
        "leave out scalar.rates",
        constant_speed(problem) * problem.domain.dx / least, most / least);
  }
  return problem.error("time.dt",
                       fmt::format("{} at dt = {:.6g}, where kappa dt / dx^2 {} {:.4g}. {}",
                                   is_line ? "the fourth-order conditions have no admissible root"
                                           : "the search found no stable fourth-order scheme",
                                   problem.dt, is_line ? "=" : "reaches",
                                   problem.dt / diffusive_step(problem), remedy));
}

}  // namespace

void make_fourth_order(model::Problem& problem) {
  if (const auto obstacle = obstacle_to_fourth_order(problem)) throw Error(*obstacle);
  if (!set_fourth_order(problem)) throw step_without_a_scheme(problem);
}

std::optional<double> fourth_order_time_step(const model::Problem& problem, double end) {
  const bool is_wanted =
      problem.scalar && problem.scalar->rates.choice == model::Rates::Choice::fourth_order;
  if (!is_wanted || obstacle_to_fourth_order(problem)) return std::nullopt;
  std::vector<double> steps = likely_steps(problem);
  if (problem.flow) std::erase_if(steps, [&](double dt) { return dt > problem.dt; });
  std::ranges::stable_sort(steps, {},
                           [&](double dt) { return std::abs(std::log(dt / problem.dt)); });
  steps.insert(steps.begin(), problem.dt);
  for (double dt : steps) {
    if (end > 0 && std::isfinite(end)) dt = end / std::ceil(end / dt - 1e-9);
    if (has_stable_scheme(problem, dt)) return dt;
  }
  return std::nullopt;
}

}  // namespace gpmrt::analysis
