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
#include "model/physics.hpp"
#include "model/references.hpp"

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

/// D2Q9's moments beyond the conserved ones.
enum Kinetic { trace = 3, normal, cross, fourth, third_x, third_y };

/// A departure from equilibrium, as seen from a frame that moves at u. The inverse takes -u.
Vector seen_at(const Vector& u, Vector n) {
  const Expr xx = n[trace] / 6 + n[normal] / 2;
  const Expr yy = n[trace] / 6 - n[normal] / 2;
  const Expr xy = n[cross];
  n[fourth] += 9 * (u[0] * u[0] * yy + u[1] * u[1] * xx + 4 * (u[0] * u[1] * xy)) -
               6 * (u[0] * n[third_x] + u[1] * n[third_y]);
  n[third_x] -= 3 * (u[0] * yy + 2 * (u[1] * xy));
  n[third_y] -= 3 * (u[1] * xx + 2 * (u[0] * xy));
  return n;
}

/// Applies `matrix` to the central moments of a departure from equilibrium.
Vector in_moving_frame(const Tensor& matrix, const Vector& u, const Vector& departure) {
  return seen_at(-1 * u, matrix * seen_at(u, departure));
}

/// The standard moments for the raw ones xyy, xxy and xxyy.
Vector from_higher_raw(Expr xyy, Expr xxy, Expr xxyy) {
  Vector moments(third_y + 1);
  moments[fourth] = 9 * xxyy;
  moments[third_x] = 3 * xyy;
  moments[third_y] = 3 * xxy;
  return moments;
}

/// Turns a raw collision into a central one.
void make_central(Species& species, const Vector& momentum, const Vector& force,
                  Vector force_term) {
  const Vector& u = species.flux;
  const Expr uv = u[0] * u[1];
  const Expr xy = u[0] * momentum[1];
  const Expr work = u[0] * force[1] + u[1] * force[0];
  species.equilibrium = species.equilibrium + from_higher_raw(xy * u[1], xy * u[0], xy * uv);
  force_term = force_term + from_higher_raw(work * u[1] + uv * force[1],
                                            work * u[0] + uv * force[0], 2 * (work * uv));
  species.settled = species.equilibrium - 0.5 * force_term;

  const int q = species.lattice.size();
  const Tensor kept = as_tensor(Matrix::Identity(q, q) - *species.relaxation);
  const Vector m = species.moments();
  Vector departure = m - species.settled;
  std::fill_n(departure.begin(), species.conserved, 0);
  species.collided = species.settled + force_term + in_moving_frame(kept, u, departure);
  for (int k = 0; k < species.conserved; ++k) species.collided[k] = m[k] + force_term[k];

  Tensor columns;
  for (const Vector& unit : isotropic(1, q)) {
    columns.push_back(in_moving_frame(species.relaxation_times, u, unit));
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

}  // namespace

Species flow_relaxation(const Problem& problem) {
  const FlowEquation& flow = *problem.flow;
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
  const auto [force, momentum] = force_and_momentum(species, species.acceleration);
  species.flux = 1 / density * momentum;
  const Tensor work = outer(species.acceleration, momentum);

  species.equilibrium = species.from_raw(
      excess, momentum, isotropic(cs2 * excess, d) + outer(species.flux, momentum));
  const Vector force_term = species.from_raw(0, force, work + transpose(work));
  const Tensor s = as_tensor(*species.relaxation);
  species.settled = species.equilibrium - 0.5 * force_term;
  species.forcing = s * species.settled + force_term;
  species.collided = m - s * m + species.forcing;
  if (flow.frame == Frame::central) make_central(species, momentum, force, force_term);

  species.initial = {flow.initial_pressure / pressure_unit(problem)};
  for (int a = 0; a < d; ++a) {
    const Expr push = substitute(species.acceleration[a], formula::phi(),
                                 problem.scalar ? problem.scalar->initial : 0);
    species.initial.push_back((1 + species.initial[0]) *
                              (flow.initial_velocity[a] / c - 0.5 * push));
  }
}

std::vector<Observable> flow_observables(const Problem& problem, const Species& flow) {
  const FlowEquation& given = *problem.flow;
  const double c = problem.particle_speed();
  const Expr excess = flow.moments()[0];
  const Vector momentum =
      force_and_momentum(flow, problem.dt / c * unbalanced_acceleration(given)).second;
  std::vector<Observable> observables{
      {"density", given.density * (1 + excess), std::nullopt},
      {"pressure", pressure_unit(problem) * excess + static_pressure(problem),
       given.exact_pressure}};
  for (std::size_t a = 0; a < momentum.size(); ++a) {
    observables.push_back(
        {std::string("velocity_") + "xyz"[a], c * (1 / (1 + excess) * momentum[a]),
         given.exact_velocity ? std::optional(given.exact_velocity->at(a)) : std::nullopt});
  }
  return observables;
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
