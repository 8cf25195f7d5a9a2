#include "analysis/wall_choices.hpp"

#include "analysis/safety.hpp"

namespace gpmrt::analysis {
namespace {

using model::WallRule;

constexpr double warned_shift = 0.05;  // cells
/// The error in a slit's permeability that is not worth a slower scheme.
constexpr double permeability_tolerance = 2e-3;
constexpr double widest_narrow_pore = 100;  // cells
/// The central rule damps nothing, and a low third rate little. These limits come from trials.
constexpr double central_cell_reynolds = 2;
constexpr double third_cell_reynolds = 10;
constexpr double lowest_third = 0.02;
constexpr double highest_third = 1.999;
/// The cells that the flow may carry a moment before it has relaxed. Twice as far costs a shedding
/// cylinder a tenth of its lift.
constexpr double longest_memory = 0.25;

double shift_of(const model::Problem& problem, const Pores& pores) {
  try {
    return wall_shift(problem, pores);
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

void set_best_third(model::Problem& problem, const Pores& pores, double cell_reynolds) {
  const double cells_per_step =
      cell_reynolds * problem.flow->viscosity * problem.dt / std::pow(problem.domain.dx, 2);
  const double lowest = std::max(lowest_third, 1 / (0.5 + longest_memory / cells_per_step));
  double& third = problem.flow->rates.values[model::RateKind::third];
  third = to_ten_digits(zero_between(lowest, highest_third, [&](double rate) {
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
  const double reynolds = cell_peclet(problem, "flow", survey);
  const bool is_slow = reynolds <= central_cell_reynolds;
  const bool is_narrow = pores.width < widest_narrow_pore;
  // Steps that are given may belong to a study of convergence, whose grids must share one scheme.
  // So each is judged as if it were the coarsest, with four cells in a pore or a cell Reynolds
  // number of 1.
  const bool judges_alike = !freedom.step && is_slow && is_narrow;
  const double refinement = std::max(1.0, std::min(pores.width / 4, 1 / reynolds));
  const double strictness = judges_alike ? refinement * refinement : 1;
  const auto is_in_place = [&](double shift) { return is_negligible(strictness * shift, pores); };

  std::vector<WallRule> rules{problem.flow->wall_rule};
  // Between the faces, Bouzidi's rule has an error that no rate takes away. On them it is the
  // paper's bounce-back, which a case that gives its rates keeps.
  const bool interpolates = pores.curved_share > 0 || pores.straight_fraction != 0.5;
  if (freedom.rule && (freedom.third || interpolates) && is_slow &&
      problem.walls == model::Walls::tight) {
    rules.insert(interpolates && is_narrow ? rules.begin() : rules.end(), WallRule::central);
  }
  model::Problem best = problem;
  const double first_shift = shift_of(problem, pores);
  double best_shift = first_shift;
  for (const WallRule rule : rules) {
    model::Problem trial = problem;
    trial.flow->wall_rule = rule;
    if (freedom.third && reynolds < third_cell_reynolds && !is_in_place(shift_of(trial, pores))) {
      set_best_third(trial, pores, reynolds);
    }
    const double shift = shift_of(trial, pores);
    const bool is_better = is_in_place(shift) || std::abs(shift) < 0.9 * std::abs(best_shift);
    if (!is_better || (shift != first_shift && !is_safely_stable(trial, "flow", survey))) continue;
    best = trial;
    best_shift = shift;
    if (is_in_place(shift)) break;
  }
  if (!std::isfinite(pores.width)) return scheme(best, "no wall needs another");
  if (is_in_place(first_shift)) return scheme(best, "the walls are in place");
  if (best_shift == first_shift) return scheme(best, "no other is both safe and nearer the walls");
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
      "into the {}. Pores {:.3g} cells wide then pass about {:.2f} times the right flow. To cure "
      "it, {}",
      std::abs(shift), shift > 0 ? "solid" : "fluid", pores.width,
      std::max(0.0, 1 + 6 * shift / pores.width), fmt::join(cures, ", or "));
}

}  // namespace gpmrt::analysis
