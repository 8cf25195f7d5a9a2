// Nonlinear anisotropic convection-diffusion:
//
//     d/dt phi + div B = div(kappa div D) + R
//
// m_eq has the raw moments phi, B and chi cs^2 D + C. The first moments relax with the matrix of
// times S1, where kappa = chi cs^2 dt (S1 + (beta - 1) I). Convection leaves a false diffusion,
// which C (the "moment" correction) or a source G in the first moments ("source") cancels.
//
// The weighted basis is orthogonal under the lattice's weights. Collision and propagation then both
// shrink the sum of f^2 / w, so diffusion is stable for any positive definite kappa.
#include <algorithm>

#include "model/collision_map.hpp"
#include "model/laws.hpp"
#include "model/physics.hpp"

namespace gpmrt::model {
namespace {

using formula::on_state;
using formula::on_time;
using formula::Operation;

double diffusivity_unit(const Problem& problem, const ScalarEquation& scalar) {
  const double c = problem.particle_speed();
  return scalar.chi * scalar.lattice.sound_speed_squared * c * c * problem.dt;
}

Tensor shifted(const Tensor& tensor, double shift) {
  return tensor + isotropic(shift, static_cast<int>(tensor.size()));
}

/// Positive where the symmetric tensor is positive definite.
Expr definiteness(const Tensor& t) {
  Expr least = t[0][0];
  Tensor corner;
  bool is_diagonal = true;
  for (std::size_t size = 2; size <= t.size(); ++size) {
    corner.assign(t.begin(), t.begin() + static_cast<int>(size));
    for (Vector& row : corner) row.resize(size);
    for (std::size_t a = 0; a + 1 < size; ++a) {
      is_diagonal = is_diagonal && t[a][size - 1].is_zero();
    }
    least = min(least, is_diagonal ? corner.back().back() : determinant(corner));
  }
  return least;
}

/// Positive where the tensor is symmetric, to round-off.
Expr symmetry(const Tensor& t) {
  const auto size = [](Expr e) { return Expr::apply(Operation::abs, e); };
  Expr holds = 1;
  for (const auto [a, b] : tensor_entries(static_cast<int>(t.size()))) {
    if (t[a][b] == t[b][a]) continue;
    holds = holds * Expr::apply(Operation::less_equal, size(t[a][b] - t[b][a]),
                                1e-12 * (size(t[a][a]) + size(t[b][b]) + size(t[a][b])));
  }
  return holds;
}

Tensor times_for_diffusivity(const Problem& problem, const ScalarEquation& scalar) {
  return shifted(1 / diffusivity_unit(problem, scalar) * scalar.diffusivity,
                 1 - problem.propagation.beta());
}

std::vector<Requirement> diffusivity_requirements(const Problem& problem,
                                                  const ScalarEquation& scalar) {
  const Tensor& kappa = scalar.diffusivity;
  const std::string key = scalar.key + ".diffusivity";
  const double least = diffusivity_unit(problem, scalar) * (problem.propagation.beta() - 0.5);
  std::string remedy = "Keep it, or all its eigenvalues, above zero";
  if ((dependence(kappa) & on_state) != 0) {
    remedy += fmt::format(
        ". If it falls to 0 with {0}, give its integral over {0} as {1}.diffused: in place of "
        "diffusivity = \"2 * {0}\", write diffusivity = 1 and diffused = \"{0}^2\"",
        scalar.name, scalar.key);
  }
  std::vector<Requirement> requirements{
      {key, symmetry(kappa), "is not symmetric", "Make its off-diagonal entries equal"},
      {key, definiteness(kappa), "is not positive definite", remedy}};
  if (least > 0) {
    requirements.push_back(
        {key, definiteness(shifted(kappa, -least)),
         fmt::format("is too small for b = {:.6g} (a rate would leave (0, 2))",
                     problem.propagation.b),
         fmt::format(
             "Its eigenvalues must exceed {:.6g}: lower scheme.b towards a^2, or raise time.dt",
             least)});
  }
  return requirements;
}

/// Checks now what is constant, and returns the rest.
std::vector<Requirement> check_constant(const Problem& problem,
                                        std::vector<Requirement> requirements) {
  std::erase_if(requirements, [&](const Requirement& r) {
    if (r.positive.is_constant() && !(r.positive.value() > 0)) {
      throw problem.error(r.key, "it " + r.complaint + ". " + r.remedy);
    }
    return r.positive.is_constant();
  });
  return requirements;
}

bool diffusivity_varies(const ScalarEquation& scalar) {
  return !scalar.relaxation_matrix && dependence(scalar.diffusivity) != 0;
}

/// Only on D2Q9 do the lattice's own moments give another collision.
bool is_weighted(const ScalarEquation& scalar) {
  return scalar.basis == Basis::weighted && scalar.lattice.name == "D2Q9";
}

/// M with the rows 3r - 2, (3x^2 - 1)(3y^2 - 1), x(3y^2 - 1) and y(3x^2 - 1).
Matrix weighted_moments(const Lattice& lattice) {
  Matrix moments = lattice.to_moments;
  for (int i = 0; i < lattice.size(); ++i) {
    const auto [x, y, z] = lattice.velocities[i];
    moments(3, i) = 3 * (x * x + y * y) - 2;
    moments(6, i) = (3 * x * x - 1) * (3 * y * y - 1);
    moments(7, i) = x * (3 * y * y - 1);
    moments(8, i) = y * (3 * x * x - 1);
  }
  return moments;
}

/// S in the standard basis, with the first moments' rates at 1.
Matrix constant_rates(const ScalarEquation& scalar) {
  if (!is_weighted(scalar)) return free_rates(scalar);
  const Matrix change = weighted_moments(scalar.lattice) * scalar.lattice.to_populations;
  Matrix rates = without_noise(inverse(change) * free_rates(scalar) * change, 1e-12);
  rates.leftCols(1).setIdentity();
  return rates;
}

/// What a flux that is shared by the weights adds to the moments beyond the first.
Vector higher_moments_of(const Species& species, const Vector& flux) {
  const int d = species.lattice.dimensions;
  Vector moments = species.from_raw(0, flux, isotropic(0, d));
  std::fill_n(moments.begin(), 1 + d, 0);
  return moments;
}

Tensor first_moment_times(const Species& species) {
  Tensor times;
  for (int a = 1; a <= species.lattice.dimensions; ++a) {
    const auto start = species.relaxation_times[a].begin() + 1;
    times.emplace_back(start, start + species.lattice.dimensions);
  }
  return times;
}

/// The inverse of S1. It is NaN wherever a requirement fails, so that a run notices at no cost.
Tensor first_moment_rates(const Tensor& times, const std::vector<Requirement>& requirements) {
  const auto checked = [&](Expr value) {
    for (const Requirement& r : requirements) {
      value = Expr::apply(Operation::require, value, r.positive);
    }
    return value;
  };
  const int d = static_cast<int>(times.size());
  if (times == isotropic(times[0][0], d)) return isotropic(checked(1 / times[0][0]), d);
  return checked(1 / determinant(times)) * adjugate(times);
}

/// X in K X + X K^T = Y + Y^T, where K = S1 + (beta - 1) I and Y = (S1 - I/2) u u^T.
Tensor false_diffusion(const Tensor& times, double beta, const Vector& u) {
  const Tensor k = shifted(times, beta - 1);
  const Tensor y = shifted(times, -0.5) * outer(u, u);
  if (u.size() == 1) return 1 / k[0][0] * y;
  const Tensor right = y + transpose(y);
  if (u.size() == 3) {
    // By Cayley and Hamilton, with the invariants of K.
    const Tensor a = adjugate(k);
    const Tensor rest = isotropic(trace(k), 3) + -1 * k;
    const Tensor mixed = a * right;
    return 1 / (2 * (trace(k) * trace(a) - determinant(k))) *
           (rest * right * transpose(rest) + trace(k) / determinant(k) * (mixed * transpose(a)) +
            trace(a) * right + -1 * (mixed + transpose(mixed)));
  }
  const Expr scale = 1 / (2 * (k[0][0] + k[1][1]) * determinant(k));
  return scale * (determinant(k) * right + adjugate(k) * right * transpose(adjugate(k)));
}

int add_slot_of(System& system, const ScalarEquation& scalar, const std::string& name) {
  return system.add_slot(scalar.key == "scalar" ? name : scalar.key + "." + name);
}

/// The value of `now` one step earlier.
Expr previous(System& system, const ScalarEquation& scalar, const std::string& name, Expr now) {
  if (!now.depends_on(on_state | on_time)) return now;
  system.memories.push_back({add_slot_of(system, scalar, "previous_" + name), now});
  return formula::state(system.memories.back().slot);
}

/// G = (I - S/2) (B - B_previous) + (I - (1 - beta) S) div C, in the form direct - S relaxed.
struct FluxSource {
  Vector direct;
  Vector relaxed;
};

FluxSource flux_source(const Problem& problem, const ScalarEquation& scalar, System& system,
                       const Vector& flux, const Tensor& auxiliary) {
  FluxSource source{Vector(flux.size()), Vector(flux.size())};
  if (scalar.correction != Correction::source) return source;
  for (std::size_t a = 0; a < flux.size(); ++a) {
    const std::string axis(1, "xyz"[a]);
    const Expr before = previous(system, scalar, "flux_" + axis, flux[a]);
    const Expr change = before == flux[a] ? 0 : flux[a] - before;
    Expr divergence;
    if (dependence(auxiliary[a]) != 0) {
      system.divergences.push_back(
          {add_slot_of(system, scalar, "auxiliary_divergence_" + axis), auxiliary[a]});
      divergence = problem.propagation.a * formula::state(system.divergences.back().slot);
    }
    source.direct[a] = change + divergence;
    source.relaxed[a] = 0.5 * change + (1 - problem.propagation.beta()) * divergence;
  }
  return source;
}

Vector convective_flux(const Problem& problem, const ScalarEquation& scalar, const System& system) {
  const Expr phi = system.variables[scalar.index];
  const double c = problem.particle_speed();
  if (scalar.flux) return 1 / c * *scalar.flux;
  if (scalar.velocity) return phi * (1 / c * *scalar.velocity);
  return problem.flow ? phi * system.species.back().flux : Vector(scalar.lattice.dimensions);
}

}  // namespace

std::optional<Matrix> own_moments(const ScalarEquation& scalar) {
  return is_weighted(scalar) ? weighted_moments(scalar.lattice) : scalar.moment_matrix;
}

Lattice lone_node(int dimensions) {
  Lattice lattice;
  lattice.name = "in place";
  lattice.dimensions = dimensions;
  lattice.velocities = {Velocity{}};
  lattice.weights = {1};
  lattice.sound_speed_squared = 1.0 / 3;
  lattice.moments = {{"mass", RateKind::mass}};
  lattice.to_moments = lattice.to_populations = Matrix::Identity(1, 1);
  lattice.from_raw = Matrix::Identity(1, 1 + dimensions + std::ssize(tensor_entries(dimensions)));
  lattice.storable = {{0}};
  return lattice;
}

Species scalar_relaxation(const Problem& problem, const ScalarEquation& scalar) {
  const int d = scalar.lattice.dimensions;
  Species species;
  species.name = scalar.key;
  species.lattice = scalar.lattice;
  species.conserved = 1;
  Matrix standard = free_rates(scalar);
  const bool varies = diffusivity_varies(scalar);
  if (scalar.rates.map) {
    standard = map_relaxation(*scalar.rates.map, scalar.lattice);
  } else if (!scalar.relaxation_matrix && !scalar.stays()) {
    check_constant(problem, diffusivity_requirements(problem, scalar));
    if (!varies) {
      standard.block(1, 1, d, d) = inverse(as_matrix(times_for_diffusivity(problem, scalar)));
    }
  }
  if (varies && problem.method == Method::finite_difference) {
    throw problem.error(
        scalar.key + ".diffusivity",
        "it varies, so the relaxation matrix does, and the finite-difference scheme "
        "needs a constant one. Set scheme.method = \"lb\"");
  }
  if (varies && scalar.moment_matrix) {
    throw problem.error(scalar.key + ".moment_matrix",
                        "it needs a constant diffusivity. Remove it to use the standard moments");
  }
  if (is_weighted(scalar) && scalar.moment_matrix) {
    throw problem.error(scalar.key + ".basis",
                        scalar.key + ".moment_matrix is a basis too. Give only one");
  }
  Collision collision = scalar;
  collision.moment_matrix = own_moments(scalar);
  set_relaxation(species, problem, collision, standard);
  if (!varies) return species;

  species.relaxation.reset();
  const Tensor times = times_for_diffusivity(problem, scalar);
  for (int b = 0; b < d; ++b) {
    const Vector higher = higher_moments_of(species, transpose(shifted(times, -1))[b]);
    for (int k = 0; is_weighted(scalar) && k < std::ssize(higher); ++k) {
      species.relaxation_times[k][1 + b] += higher[k];
    }
    for (int a = 0; a < d; ++a) species.relaxation_times[1 + a][1 + b] = times[a][b];
  }
  return species;
}

std::vector<Requirement> scalar_requirements(const Problem& problem, const ScalarEquation& scalar) {
  std::vector<Requirement> requirements;
  if (diffusivity_varies(scalar)) requirements = diffusivity_requirements(problem, scalar);
  const std::string remedy = "Make its off-diagonal entries equal";
  requirements.insert(
      requirements.end(),
      {{scalar.key + ".diffused", symmetry(scalar.diffused), "is not symmetric", remedy},
       {scalar.key + ".auxiliary", symmetry(scalar.auxiliary), "is not symmetric", remedy}});
  return check_constant(problem, requirements);
}

void add_scalar_collision(const Problem& problem, ScalarEquation scalar, System& system) {
  for_each_law(scalar, [&](Expr& law) { law = system.in_slots(law); });
  Species& species = system.species[scalar.index];
  for (Vector& row : species.relaxation_times) row = with_variables(row, system.variables);
  const Expr phi = system.variables[scalar.index];
  const int d = scalar.lattice.dimensions;
  const double c = problem.particle_speed();
  const double cs2 = scalar.lattice.sound_speed_squared;
  const Tensor none = isotropic(0, d);
  species.initial = {scalar.initial};

  // The second-order Adams-Bashforth rule for R, spread over the populations by their weights.
  const Expr reaction = problem.dt * scalar.source;
  const Expr gain = 1.5 * reaction - 0.5 * previous(system, scalar, "source", reaction);
  const Vector sources = species.from_raw(gain, Vector(d), isotropic(cs2 * gain, d));
  if (scalar.stays()) {
    species.flux = Vector(d);
    species.equilibrium = species.settled = {phi};
    species.forcing = species.collided = species.equilibrium + sources;
    return;
  }

  const Tensor times = first_moment_times(species);
  const Tensor rates = first_moment_rates(
      times, species.relaxation
                 ? std::vector<Requirement>()
                 : check_constant(problem, diffusivity_requirements(problem, scalar)));

  species.flux = convective_flux(problem, scalar, system);
  Tensor& auxiliary = species.auxiliary;
  auxiliary = 1 / (c * c) * scalar.auxiliary;
  if (scalar.correction == Correction::moment && !scalar.rates.map) {
    auxiliary = phi * false_diffusion(times, problem.propagation.beta(),
                                      1 / c * scalar.velocity.value_or(Vector(d)));
  }
  species.equilibrium =
      species.from_raw(phi, species.flux, scalar.chi * cs2 * scalar.diffused + auxiliary);
  if (scalar.rates.map) {
    const Matrix fixed_point = map_equilibrium(*scalar.rates.map, scalar.lattice);
    species.equilibrium = as_tensor(fixed_point) * Vector{phi};
    species.drift = {fixed_point(1), fixed_point(2)};
  }
  species.settled = species.equilibrium;
  const FluxSource correction = flux_source(problem, scalar, system, species.flux, auxiliary);

  const Vector m = species.moments();
  const Tensor s = as_tensor(species.relaxation.value_or(constant_rates(scalar)));
  const Vector first = correction.direct - rates * correction.relaxed;
  species.forcing = s * species.equilibrium + sources + species.from_raw(0, first, none);
  species.collided = m - s * m + species.forcing;
  if (!species.relaxation) {
    // Cell by cell, with one product by the varying rates. G's share is in `relaxed`.
    const Vector flux(m.begin() + 1, m.begin() + 1 + d);
    const Vector relaxed = rates * (flux - species.flux + correction.relaxed);
    for (int a = 0; a < d; ++a) {
      species.collided[1 + a] = flux[a] + correction.direct[a] - relaxed[a];
    }
    if (is_weighted(scalar)) {
      const Vector kept = flux + correction.direct - relaxed - species.flux - first;
      species.collided = species.collided + higher_moments_of(species, kept);
    }
  }
}

Tensor diffusivity(const Problem& problem, const Species& scalar) {
  return diffusivity_unit(problem, problem.scalar_of(scalar.name)) *
         shifted(first_moment_times(scalar), problem.propagation.beta() - 1);
}

}  // namespace gpmrt::model
