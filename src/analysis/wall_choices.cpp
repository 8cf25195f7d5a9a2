#include "analysis/wall_choices.hpp"

#include "analysis/safety.hpp"

namespace gpmrt::analysis {
namespace {

using model::WallRule;

constexpr double warned_shift = 0.05;  // cells
/// The error in a slit's permeability that is not worth a slower scheme.
constexpr double permeability_tolerance = 2e-3;
/// The central rule damps nothing, and a low third rate little. These limits come from trials.
constexpr double central_cell_reynolds = 2;
constexpr double third_cell_reynolds = 10;
constexpr double lowest_third = 0.02;
constexpr double highest_third = 1.999;

double shift_of(const model::Problem& problem, const Pores& pores) {
  try {
    return wall_shift(problem, pores.width);
  } catch (const Error&) {
    return 0;  // `discretise` reports it
  }
}

/// A slit's flow rate goes with the cube of its width, and it has two walls.
bool is_negligible(double shift, const Pores& pores) {
  return !(6 * std::abs(shift) / pores.width > permeability_tolerance);
}

/// The paper's flows have bulk = shear, and a case that asks for that gets the rest of its scheme.
bool is_left_alone(const model::Problem& problem) {
  const model::FlowEquation& flow = *problem.flow;
  return flow.rates.bulk_is_shear || flow.rates.choice != model::Rates::Choice::given ||
         flow.moment_matrix || flow.relaxation_matrix;
}

/// Where a rising function is zero, or else the nearer end.
double zero_between(double low, double high, const std::function<double(double)>& function) {
  if (function(low) >= 0) return low;
  if (function(high) <= 0) return high;
  for (int k = 0; k < 44; ++k) {
    const double middle = std::sqrt(low * high);
    (function(middle) < 0 ? low : high) = middle;
  }
  return high;
}

/// Rounds away what the search leaves, so that a case gets the same scheme in any units.
double to_ten_digits(double value) { return std::stod(fmt::format("{:.10g}", value)); }

void set_best_third(model::Problem& problem, const Pores& pores) {
  double& third = problem.flow->rates.values[model::RateKind::third];
  third = to_ten_digits(zero_between(lowest_third, highest_third, [&](double rate) {
    third = rate;
    return -shift_of(problem, pores);
  }));
}

double step_in_place(model::Problem problem, const Pores& pores, double least, double most) {
  const double unit = problem.domain.dx * problem.domain.dx / problem.flow->viscosity;
  return unit * to_ten_digits(zero_between(least / unit, most / unit, [&](double number) {
           problem.dt = number * unit;
           return shift_of(problem, pores);
         }));
}

}  // namespace

std::optional<Pick> pick_step_for_walls(const model::Problem& problem, const Pores& pores) {
  if (!problem.flow || is_left_alone(problem)) return std::nullopt;
  const double shift = shift_of(problem, pores);
  if (shift < 0 || is_negligible(shift, pores)) return std::nullopt;
  const double least = problem.dt / 4;
  const double dt = step_in_place(problem, pores, least, problem.dt);
  if (dt < 1.001 * least) return std::nullopt;  // the rate or the rule must do it
  return Pick{dt,
              fmt::format("it puts the walls in place, in pores {:.3g} cells wide", pores.width)};
}

WallScheme pick_wall_scheme(const model::Problem& problem, const Pores& pores, const Survey& survey,
                            WallFreedom freedom) {
  const auto scheme = [](const model::Problem& of, const std::string& reason) {
    return WallScheme{{static_cast<double>(of.flow->wall_rule), reason},
                      {of.flow->rates[model::RateKind::third], reason}};
  };
  if (is_left_alone(problem)) return scheme(problem, "the case sets its own collision");
  const double first_shift = shift_of(problem, pores);
  if (is_negligible(first_shift, pores)) {
    return scheme(problem, first_shift == 0 ? "no wall needs another" : "the walls are in place");
  }

  const double reynolds = cell_peclet(problem, "flow", survey);
  model::Problem best = problem;
  double best_shift = first_shift;
  for (const bool changes_rule : {false, true}) {
    if (changes_rule && (!freedom.rule || problem.walls == model::Walls::plain ||
                         is_negligible(best_shift, pores) || reynolds > central_cell_reynolds)) {
      break;
    }
    model::Problem trial = problem;
    if (changes_rule) trial.flow->wall_rule = WallRule::central;
    if (freedom.third && reynolds < third_cell_reynolds) set_best_third(trial, pores);
    const double shift = shift_of(trial, pores);
    if (std::abs(shift) < 0.9 * std::abs(best_shift) && is_safely_stable(trial, "flow", survey)) {
      best = trial;
      best_shift = shift;
    }
  }
  if (best_shift == first_shift)
    return scheme(problem, "no other is both safe and nearer the walls");
  return scheme(best, fmt::format("the walls would otherwise be {:.2g} cells out, in pores {:.3g} "
                                  "cells wide",
                                  std::abs(first_shift), pores.width));
}

std::optional<std::string> moved_walls(const model::Problem& problem, const Survey& survey) {
  const Pores pores = measure_pores(problem);
  const double shift = shift_of(problem, pores);
  if (!(std::abs(shift) > warned_shift)) return std::nullopt;

  std::vector<std::string> cures;
  if (!is_left_alone(problem)) {
    model::Problem trial = problem;
    const auto [rule, third] = pick_wall_scheme(problem, pores, survey, {true, true});
    trial.flow->wall_rule = static_cast<WallRule>(rule.value);
    trial.flow->rates.values[model::RateKind::third] = third.value;
    if (std::abs(shift_of(trial, pores)) < warned_shift) {
      cures.emplace_back("leave flow.rates.third and flow.wall_rule open");
    }
  }
  model::Problem trial = problem;
  trial.dt = step_in_place(problem, pores, problem.dt / 1024, problem.dt);
  if (!problem.flow->relaxation_matrix && std::abs(shift_of(trial, pores)) < warned_shift) {
    cures.push_back(fmt::format("lower time.dt to {:.3g}", trial.dt));
  }
  cures.emplace_back("refine the grid");
  return fmt::format(
      "with this step, these rates and this wall rule, the flow's walls move about {:.2g} cells "
      "into "
      "the {}. Pores {:.3g} cells wide then pass about {:.2g} times the right flow. To cure it, {}",
      std::abs(shift), shift > 0 ? "solid" : "fluid", pores.width,
      std::max(0.0, 1 + 6 * shift / pores.width), fmt::join(cures, ", or "));
}

}  // namespace gpmrt::analysis
