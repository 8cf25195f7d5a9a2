// Navier-Stokes with an acceleration F:
//
//     d/dt rho + div(rho u) = 0,     d/dt (rho u) + div(rho u u) = -grad p + div(stress) + rho F
//
// m_eq has the raw moments rho, rho u and rho (cs^2 I + u u). The force term has 0, rho F and
// rho (F u + u F), and enters as (I - S/2) times them. Density is in units of rho0, and every
// moment is stored less its value at rest, which keeps more digits of the pressure.
#include "model/physics.hpp"

namespace gpmrt::model {
namespace {

/// cs^2 dt in the user's units, which turns a relaxation time into a viscosity.
double viscosity_unit(const Problem& problem, const Lattice& lattice) {
  const double c = problem.particle_speed();
  return lattice.sound_speed_squared * c * c * problem.dt;
}

/// From nu = cs^2 dt (1/s + beta - 1).
double shear_rate(const Problem& problem) {
  const FlowEquation& flow = *problem.flow;
  const double unit = viscosity_unit(problem, flow.lattice);
  const double rate = 1 / (flow.viscosity / unit + 1 - problem.propagation.beta());
  if (rate > 0 && rate < 2) return rate;
  const double a = problem.propagation.a;
  throw problem.error(
      "flow.viscosity",
      fmt::format("{:.6g} is too small for b = {:.6g}: the shear rate would be outside (0, 2). "
                  "Choose b below {:.6g}, or a larger time.dt",
                  flow.viscosity, problem.propagation.b, a * a * (1 + 2 * flow.viscosity / unit)));
}

}  // namespace

Species flow_relaxation(const Problem& problem) {
  const FlowEquation& flow = *problem.flow;
  Species species;
  species.name = "flow";
  species.lattice = flow.lattice;
  species.conserved = 1 + flow.lattice.dimensions;
  Collision collision = flow;
  if (!flow.relaxation_matrix) {
    auto& rates = collision.rates.values;
    rates[RateKind::shear] = shear_rate(problem);
    if (flow.rates.bulk_is_shear) rates[RateKind::bulk] = rates[RateKind::shear];
  }
  set_relaxation(species, problem, collision, free_rates(collision));
  return species;
}

void add_flow_collision(const Problem& problem, System& system) {
  const FlowEquation& flow = *problem.flow;
  Species& species = system.species.back();
  const int d = flow.lattice.dimensions;
  const double c = problem.particle_speed();
  const double cs2 = flow.lattice.sound_speed_squared;
  const Vector m = species.moments();

  const Expr excess = m[0];
  const Expr density = 1 + excess;
  species.acceleration = problem.dt / c * flow.acceleration;
  const Vector force = density * species.acceleration;
  const Vector momentum = Vector(m.begin() + 1, m.begin() + 1 + d) + 0.5 * force;
  species.flux = 1 / density * momentum;
  const Tensor work = outer(species.acceleration, momentum);

  species.equilibrium = species.from_raw(
      excess, momentum, isotropic(cs2 * excess, d) + outer(species.flux, momentum));
  const Vector force_term = species.from_raw(0, force, work + transpose(work));
  const Tensor s = as_tensor(*species.relaxation);
  species.settled = species.equilibrium - 0.5 * force_term;
  species.forcing = s * species.settled + force_term;
  species.collided = m - s * m + species.forcing;

  const double pressure_unit = cs2 * c * c * flow.density;
  species.initial = {flow.initial_pressure / pressure_unit};
  system.observables.push_back({"density", flow.density * density, std::nullopt});
  system.observables.push_back({"pressure", pressure_unit * excess, flow.exact_pressure});
  for (int a = 0; a < d; ++a) {
    const Expr push = substitute(species.acceleration[a], formula::phi(),
                                 problem.scalar ? problem.scalar->initial : 0);
    species.initial.push_back((1 + species.initial[0]) *
                              (flow.initial_velocity[a] / c - 0.5 * push));
    system.observables.push_back(
        {std::string("velocity_") + "xyz"[a], c * species.flux[a],
         flow.exact_velocity ? std::optional(flow.exact_velocity->at(a)) : std::nullopt});
  }
}

double viscosity(const Problem& problem, const Species& flow, RateKind kind) {
  int row = 0;
  for (int k = 0; k < flow.lattice.size(); ++k) {
    if (flow.lattice.moments[k].rate == kind) row = k;
  }
  return viscosity_unit(problem, flow.lattice) *
         (flow.relaxation_times[row][row].value() + problem.propagation.beta() - 1);
}

}  // namespace gpmrt::model
