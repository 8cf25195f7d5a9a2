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
  const auto transport = [&](const char* name, double cs2, double least, double most, double speed,
                             double share) {
    const double unit = cs2 * reach * reach;
    limit(beta * unit / most, fmt::format("it puts the {}'s physical rate at 1", name));
    limit(share * reach / speed,
          fmt::format("it keeps the {}'s speed, {:.3g}, within {} c", name, speed, share));
    if (least > 0) shortest = std::max(shortest, 1.05 * (beta - 0.5) * unit / least);
  };
  if (problem.scalar) {
    transport("scalar", problem.scalar->chi * problem.scalar->lattice.sound_speed_squared,
              survey.least_diffusivity, survey.most_diffusivity, survey.scalar_speed,
              scalar_speed_share);
    limit(change_per_step / survey.reaction_rate,
          fmt::format("it follows the reaction, whose rate is {:.3g}", survey.reaction_rate));
  }
  if (problem.flow) {
    const double cs2 = problem.flow->lattice.sound_speed_squared;
    transport("flow", cs2, problem.flow->viscosity, problem.flow->viscosity,
              std::max(survey.flow_speed, survey.driven_speed), flow_speed_share);
    limit(reach * std::sqrt(density_share * cs2 / survey.pressure_spread),
          fmt::format("it keeps the density within {}% under a pressure difference of {:.3g}",
                      100 * density_share, survey.pressure_spread * problem.flow->density));
  }
  limit(change_per_step / survey.data_rate, "it follows the formulas' change in time");
  return shortest > longest.value ? Pick{shortest, "it is the least that scheme.b allows"}
                                  : longest;
}

double choose_time_step(const model::Problem& problem, const Survey& survey) {
  return pick_time_step(problem, survey).value;
}

}  // namespace gpmrt::analysis
