#include "model/viscosity.hpp"

#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"

namespace gpmrt::model {
namespace {

Expr at_least(Expr value, Expr least) { return Expr::apply(formula::Operation::max, value, least); }

/// A power law is 0 or infinite in a fluid at rest, so laws see at least this rate.
double least_shear_rate(const Problem& problem) { return 1e-20 / problem.dt; }

Expr molecular_viscosity(const Problem& problem) {
  return problem.flow->viscosity_law.value_or(problem.flow->viscosity);
}

/// From nu = cs^2 dt (tau + beta - 1). It is NaN where a requirement fails.
Expr shear_time_law(const Problem& problem, Expr viscosity) {
  Expr time = viscosity / viscosity_unit(problem) + (1 - problem.propagation.beta());
  for (const Requirement& requirement : viscosity_requirements(problem)) {
    time = Expr::apply(formula::Operation::require, time, requirement.positive);
  }
  return time;
}

}  // namespace

double viscosity_unit(const Problem& problem) {
  const double c = problem.particle_speed();
  return problem.flow->lattice.sound_speed_squared * c * c * problem.dt;
}

Expr whole_viscosity(const Problem& problem) {
  return molecular_viscosity(problem) +
         std::pow(problem.flow->smagorinsky * problem.domain.dx, 2) * problem.shear_rate();
}

bool follows_shear_rate(const Problem& problem) {
  return uses({molecular_viscosity(problem)}, problem.shear_rate());
}

std::vector<Requirement> viscosity_requirements(const Problem& problem) {
  if (!problem.flow->viscosity_law) return {};
  const Expr law = *problem.flow->viscosity_law;
  std::vector<Requirement> requirements{
      {"flow.viscosity", law, "is not positive", "Keep it above zero"}};
  const double least = viscosity_unit(problem) * (problem.propagation.beta() - 0.5);
  if (least > 1e-14 * viscosity_unit(problem)) {
    requirements.push_back(
        {"flow.viscosity", law - least,
         fmt::format("is too small for b = {:.6g} (its rate would leave (0, 2))",
                     problem.propagation.b),
         fmt::format("It must exceed {:.6g}: lower scheme.b towards a^2, or raise time.dt",
                     least)});
  }
  return requirements;
}

Shear shear_of(const Problem& problem, Vector variables, Expr product, Expr previous_time) {
  if (!follows_shear_rate(problem)) {
    Expr time = with_variables(shear_time_law(problem, molecular_viscosity(problem)), variables);
    if (problem.flow->smagorinsky != 0) {
      const double gain =
          std::pow(problem.flow->smagorinsky * problem.domain.dx, 2) / viscosity_unit(problem);
      time = 0.5 * (time + sqrt(time * time + 4 * gain * product));
    }
    return {at_least(product / time, least_shear_rate(problem)), time};
  }
  // A solid cell's previous time is 0.
  previous_time = at_least(previous_time, 0.5);
  const Expr rate = at_least(product / previous_time, least_shear_rate(problem));
  variables[problem.shear_rate().index()] = rate;
  const Expr law = shear_time_law(problem, whole_viscosity(problem));
  const Expr time = with_variables(law, variables);
  // Where the fluid thickens, this iteration overshoots, and Newton's step holds it back.
  const Expr slope = with_variables(derivative(law, problem.shear_rate()), variables);
  const Expr held = at_least(rate * slope / time, 0);
  return {rate, min((time + held * previous_time) / (1 + held), longest_shear_time)};
}

Expr initial_shear_time(const Problem& problem) {
  // The consistent start multiplies gradients by it, and holds only while that product is small.
  constexpr double longest_at_start = 3;
  Vector fields = initial_variables(problem);
  Expr& rate = fields[problem.shear_rate().index()];
  rate = at_least(rate, least_shear_rate(problem));
  const Expr viscosity = with_variables(whole_viscosity(problem), fields);
  return min(viscosity / viscosity_unit(problem) + (1 - problem.propagation.beta()),
             longest_at_start);
}

}  // namespace gpmrt::model
