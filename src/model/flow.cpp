// Navier-Stokes with an acceleration F:
//
//     d/dt rho + div(rho u) = 0,     d/dt (rho u) + div(rho u u) = -grad p + div(stress) + rho F
//
// m_eq has the raw moments rho, rho u and rho (cs^2 I + u u). The force term has 0, rho F and
// rho (F u + u F), and enters as (I - S/2) times them. Density is in units of rho0, and every
// moment is stored less its value at rest, which keeps more digits of the pressure.
//
// With central moments, S acts on the moments taken about u, and the equilibrium is the product of
// one for each axis. That damps the short waves which grow at a high cell Reynolds number.
#include <algorithm>

#include "model/acceleration.hpp"
#include "model/central_moments.hpp"
#include "model/laws.hpp"
#include "model/physics.hpp"
#include "model/references.hpp"
#include "model/viscosity.hpp"

namespace gpmrt::model {
namespace {

/// From nu = cs^2 dt (1/s + beta - 1).
double shear_rate(const Problem& problem) {
  const FlowEquation& flow = *problem.flow;
  const double unit = viscosity_unit(problem);
  const double rate = 1 / (flow.viscosity / unit + 1 - problem.propagation.beta());
  if (rate > 0 && rate < 2) return rate;
  const double a = problem.propagation.a;
  throw problem.error(
      "flow.viscosity",
      fmt::format("{:.6g} is too small for b = {:.6g}: the shear rate would be outside (0, 2). "
                  "Choose b below {:.6g}, or a larger time.dt",
                  flow.viscosity, problem.propagation.b, a * a * (1 + 2 * flow.viscosity / unit)));
}

/// Turns a raw collision into a central one.
void make_central(Species& species, const Tensor& rates, const Vector& momentum,
                  const Vector& force, const Vector& force_term) {
  const Lattice& lattice = species.lattice;
  const Vector& u = species.flux;
  const Vector none(u.size());
  const auto in_moving_frame = [&](const Tensor& matrix, const Vector& departure,
                                   const Vector& carried) {
    const Vector central = matrix * (departure + gain_in_motion(lattice, -1 * u, departure, none));
    return central + gain_in_motion(lattice, u, central, carried);
  };
  Vector carried = u;
  for (std::size_t a = 0; a < u.size(); ++a) carried[a] = u[a] * momentum[a];

  const int q = lattice.size();
  const Vector second_order = species.equilibrium;
  const Vector half_force = 0.5 * (force_term + higher_force_term(lattice, u, force));
  species.equilibrium = second_order + gain_in_motion(lattice, u, Vector(q), carried);
  species.settled = species.equilibrium - half_force;

  const Vector m = species.moments();
  Vector departure = m - species.settled;
  std::fill_n(departure.begin(), species.conserved, 0);
  species.collided =
      second_order + half_force + in_moving_frame(isotropic(1, q) + -1 * rates, departure, carried);
  for (int k = 0; k < species.conserved; ++k) species.collided[k] = m[k] + force_term[k];

  Tensor columns;
  for (const Vector& unit : isotropic(1, q)) {
    columns.push_back(in_moving_frame(species.relaxation_times, unit, none));
  }
  species.relaxation_times = transpose(columns);
  species.relaxation.reset();
  species.forcing.clear();
}

/// rho F and rho u, in lattice units.
std::pair<Vector, Vector> force_and_momentum(const Species& species, const Vector& acceleration) {
  const Vector m = species.moments();
  const Vector force = (1 + m[0]) * acceleration;
  return {force, Vector(m.begin() + 1, m.begin() + species.conserved) + 0.5 * force};
}

double pressure_unit(const Problem& problem) {
  const double c = problem.particle_speed();
  return problem.flow->lattice.sound_speed_squared * c * c * problem.flow->density;
}

std::string acceleration_slot(int axis) {
  return std::string("flow_previous_acceleration_") + "xyz"[axis];
}
constexpr const char* shear_time_slot = "flow_previous_shear_time";

/// 0 if there is no such slot.
Expr remembered(const System& system, const std::string& name) {
  const auto found = std::ranges::find(system.slots, name);
  return found == system.slots.end()
             ? Expr()
             : formula::state(static_cast<int>(found - system.slots.begin()));
}

/// The shear rate times tau. The departure of the second moments is -2 tau rho cs^2 dt S.
Expr shear_product(const Problem& problem, const Species& species, const Vector& acceleration) {
  const int d = species.lattice.dimensions;
  const Vector m = species.moments();
  const Vector momentum = force_and_momentum(species, acceleration).second;
  const Tensor work = outer(acceleration, momentum);
  const Vector departure = m - species.from_raw(0, Vector(d),
                                                outer(1 / (1 + m[0]) * momentum, momentum) +
                                                    -0.5 * (work + transpose(work)));
  // The shear moments are orthogonal, so each adds its own share to the stress's square.
  Expr squares;
  for (int k = 0; k < species.lattice.size(); ++k) {
    if (species.lattice.moments[k].rate != RateKind::shear) continue;
    Matrix stress = Matrix::Zero(d, d);
    for (int i = 0; i < species.lattice.size(); ++i) {
      const Velocity& e = species.lattice.velocities[i];
      for (int a = 0; a < d * d; ++a) {
        stress(a) += species.lattice.to_populations(i, k) * e[a / d] * e[a % d];
      }
    }
    squares += 2 * stress.squaredNorm() * (departure[k] * departure[k]);
  }
  return sqrt(squares) / (2 * species.lattice.sound_speed_squared * problem.dt * (1 + m[0]));
}

/// What a cell's state implies.
struct Implied {
  Vector acceleration;  ///< in lattice units
  Expr shear_time;
};

/// Also fills in the flow's variables, each from those before it.
Implied set_flow_variables(const Problem& problem, System& system) {
  const Species& species = system.species.back();
  const int d = species.lattice.dimensions;
  const double c = problem.particle_speed();
  const Expr excess = species.moments()[0];
  Vector& variables = system.variables;
  variables[problem.pressure().index()] =
      pressure_unit(problem) * excess + static_pressure(problem);

  Motion motion;
  if (has_implicit_acceleration(problem)) {
    Vector previous(d);
    for (int a = 0; a < d; ++a) previous[a] = remembered(system, acceleration_slot(a));
    motion =
        implicit_motion(problem, variables,
                        1 / (1 + excess) * force_and_momentum(species, Vector(d)).second, previous);
  } else {
    motion.acceleration =
        problem.dt / c * with_variables(unbalanced_acceleration(*problem.flow), variables);
    motion.velocity = 1 / (1 + excess) * force_and_momentum(species, motion.acceleration).second;
  }
  for (int a = 0; a < d; ++a) variables[problem.velocity(a).index()] = c * motion.velocity[a];

  const Shear shear =
      shear_of(problem, variables, shear_product(problem, species, motion.acceleration),
               remembered(system, shear_time_slot));
  variables[problem.shear_rate().index()] = shear.rate;
  return {motion.acceleration, shear.time};
}

/// Returns S, with the cell's own rate for the shear stress.
Tensor vary_viscosity(const Problem& problem, Species& species, Expr time, Expr time_at_start) {
  Tensor rates = as_tensor(*species.relaxation);
  for (int k = 0; k < species.lattice.size(); ++k) {
    const RateKind kind = species.lattice.moments[k].rate;
    if (kind == RateKind::shear || (kind == RateKind::bulk && problem.flow->rates.bulk_is_shear)) {
      rates[k][k] = 1 / time;
      species.relaxation_times[k][k] = time_at_start;
    }
  }
  species.relaxation.reset();
  return rates;
}

void refuse_varying_viscosity(const Problem& problem) {
  const FlowEquation& flow = *problem.flow;
  const std::string key = flow.viscosity_law ? "flow.viscosity" : "flow.smagorinsky";
  if (problem.method == Method::finite_difference) {
    throw problem.error(
        key,
        "the viscosity varies, so the relaxation matrix does, and the "
        "finite-difference scheme needs a constant one. Set scheme.method = \"lb\"");
  }
  if (flow.moment_matrix || flow.relaxation_matrix) {
    throw problem.error(
        key, fmt::format("the viscosity varies, and flow.{0} needs a constant one. Remove flow.{0}",
                         flow.moment_matrix ? "moment_matrix" : "relaxation_matrix"));
  }
}

}  // namespace

Species flow_relaxation(const Problem& problem) {
  const FlowEquation& flow = *problem.flow;
  if (flow.viscosity_varies()) refuse_varying_viscosity(problem);
  if (flow.frame == Frame::central && problem.method == Method::finite_difference) {
    throw problem.error(
        "flow.collision",
        "with central moments the relaxation matrix depends on the velocity, and the "
        "finite-difference scheme needs a constant one. Use \"raw\", or set scheme.method = "
        "\"lb\"");
  }
  Species species;
  species.name = "flow";
  species.lattice = flow.lattice;
  if (flow.frame == Frame::central) species.lattice.from_raw = product_from_raw(flow.lattice);
  species.conserved = 1 + flow.lattice.dimensions;
  Collision collision = flow;
  if (!flow.relaxation_matrix) {
    auto& rates = collision.rates.values;
    rates[RateKind::shear] = flow.viscosity_law ? 0.5 : shear_rate(problem);  // a law replaces it
    if (flow.rates.bulk_is_shear) rates[RateKind::bulk] = rates[RateKind::shear];
  }
  set_relaxation(species, problem, collision, free_rates(collision));
  return species;
}

void add_flow_collision(const Problem& problem, System& system) {
  const FlowEquation& flow = *problem.flow;
  Species& species = system.species.back();
  const int d = flow.lattice.dimensions;
  const double cs2 = flow.lattice.sound_speed_squared;
  const Vector m = species.moments();

  const Expr excess = m[0];
  const Expr density = 1 + excess;
  const int first_memory = system.slot_count();
  for (int a = 0; a < d && has_implicit_acceleration(problem); ++a) {
    system.add_slot(acceleration_slot(a));
  }
  if (follows_shear_rate(problem)) system.add_slot(shear_time_slot);
  const auto [acceleration, shear_time] = set_flow_variables(problem, system);
  const Motion start = initial_motion(problem);
  for (int a = 0; a < d && has_implicit_acceleration(problem); ++a) {
    system.memories.push_back({first_memory + a, acceleration[a], start.acceleration[a]});
  }
  if (follows_shear_rate(problem)) {
    system.memories.push_back({system.slot_count() - 1, shear_time, initial_shear_time(problem)});
  }

  species.acceleration = acceleration;
  const auto [force, momentum] = force_and_momentum(species, species.acceleration);
  species.flux = 1 / density * momentum;
  const Tensor work = outer(species.acceleration, momentum);

  species.equilibrium = species.from_raw(
      excess, momentum, isotropic(cs2 * excess, d) + outer(species.flux, momentum));
  const Vector force_term = species.from_raw(0, force, work + transpose(work));
  const Tensor s = flow.viscosity_varies()
                       ? vary_viscosity(problem, species, shear_time, initial_shear_time(problem))
                       : as_tensor(*species.relaxation);
  species.settled = species.equilibrium - 0.5 * force_term;
  species.forcing = s * species.settled + force_term;
  species.collided = m - s * m + species.forcing;
  if (flow.frame == Frame::central) make_central(species, s, momentum, force, force_term);

  species.initial = {flow.initial_pressure / pressure_unit(problem)};
  for (int a = 0; a < d; ++a) {
    species.initial.push_back((1 + species.initial[0]) *
                              (start.velocity[a] - 0.5 * start.acceleration[a]));
  }
}

void add_flow_observables(const Problem& problem, System& system) {
  const FlowEquation& flow = *problem.flow;
  const Expr shear_time = set_flow_variables(problem, system).shear_time;
  const auto add = [&](Expr variable, std::optional<Expr> exact) {
    system.observables.push_back(
        {problem.variable_name(variable.index()), system.in_slots(variable), exact});
  };
  system.observables.push_back(
      {"density", flow.density * (1 + system.species.back().moments()[0]), std::nullopt});
  add(problem.pressure(), flow.exact_pressure);
  for (int a = 0; a < flow.lattice.dimensions; ++a) {
    add(problem.velocity(a),
        flow.exact_velocity ? std::optional(flow.exact_velocity->at(a)) : std::nullopt);
  }
  if (!flow.viscosity_varies()) return;
  add(problem.shear_rate(), std::nullopt);
  system.observables.push_back(
      {"viscosity", viscosity_unit(problem) * (shear_time + (problem.propagation.beta() - 1)),
       std::nullopt});
  std::ranges::copy(viscosity_requirements(problem), std::back_inserter(system.requirements));
}

double viscosity(const Problem& problem, const Species& flow, RateKind kind) {
  int row = 0;
  for (int k = 0; k < flow.lattice.size(); ++k) {
    if (flow.lattice.moments[k].rate == kind) row = k;
  }
  return viscosity_unit(problem) *
         (flow.relaxation_times[row][row].value() + problem.propagation.beta() - 1);
}

}  // namespace gpmrt::model
