#include "analysis/time_step.hpp"

namespace gpmrt::analysis {

Pick pick_time_step(const model::Problem& problem, const Survey& survey) {
  const double reach = problem.propagation.a * problem.domain.dx;  // c dt
  const double beta = problem.propagation.beta();
  Pick longest{HUGE_VAL, "nothing limits it"};
  double shortest = 0;
  const auto limit = [&](double dt, const std::string& reason) {
    if (dt > 0 && dt < longest.value) longest = {dt, reason};
  };
  // A transport coefficient k gives the relaxation time 1 - beta + k dt / (cs^2 a^2 dx^2), which
  // should be about 1 and must exceed 1/2.
  const auto transport = [&](const std::string& name, double cs2, double least, double most,
                             double speed, double share) {
    const double unit = cs2 * reach * reach;
    limit(beta * unit / most, fmt::format("it puts the {}'s physical rate at 1", name));
    limit(share * reach / speed,
          fmt::format("it keeps the {}'s speed, {:.3g}, within {} c", name, speed, share));
    if (least > 0) shortest = std::max(shortest, 1.05 * (beta - 0.5) * unit / least);
  };
  for (const ScalarEquation& scalar : problem.scalars()) {
    const Survey& its = survey.of(scalar.key);
    if (!scalar.stays()) {
      transport(title_of(scalar.key), scalar.chi * scalar.lattice.sound_speed_squared,
                its.least_diffusivity, its.most_diffusivity, its.scalar_speed, scalar_speed_share);
    }
    limit(change_per_step / its.reaction_rate,
          fmt::format("it follows the reaction, whose rate is {:.3g}", its.reaction_rate));
  }
  limit(change_per_step / survey.coupled_rate,
        fmt::format(
            "it follows the {}, whose fastest rate is {:.3g}",
            problem.scalar ? "coupled reactions and forces" : "forces that depend on the velocity",
            survey.coupled_rate));
  if (problem.flow) {
    const double cs2 = problem.flow->lattice.sound_speed_squared;
    transport("flow", cs2, survey.least_viscosity, survey.most_viscosity,
              std::max(survey.flow_speed, survey.driven_speed), flow_speed_share);
    limit(reach * std::sqrt(density_share * cs2 / survey.pressure_spread),
          fmt::format("it keeps the density within {}% under a pressure difference of {:.3g}",
                      100 * density_share, survey.pressure_spread * problem.flow->density));
  }
  limit(change_per_step / survey.data_rate, "it follows the formulas' change in time");
  return shortest > longest.value ? Pick{shortest, "it is the least that scheme.b allows"}
                                  : longest;
}

double step_without_reactions(const model::Problem& problem, Survey survey) {
  survey.reaction_rate = survey.coupled_rate = 0;
  for (Survey& other : survey.more_scalars) other.reaction_rate = 0;
  return choose_time_step(problem, survey);
}

std::string title_of(const std::string& equation) {
  return equation.starts_with("scalars.") ? "scalar " + equation.substr(equation.find('.') + 1)
                                          : equation;
}

double choose_time_step(const model::Problem& problem, const Survey& survey) {
  return pick_time_step(problem, survey).value;
}

}  // namespace gpmrt::analysis
