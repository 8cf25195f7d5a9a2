// What the modified equations and the stencils of a frozen problem are made of, as numbers or as
// symbols.
#pragma once

#include <vector>

#include "analysis/dense.hpp"
#include "analysis/symbols.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::analysis {

template <class Number>
struct Parameters {
  Number a, b, dx, dt;
  Number chi = 1;
  Number sound_speed_squared;  ///< in units of c^2

  Dense<Number> rates;                       ///< S
  Dense<Number> times;                       ///< its inverse
  int named_rates = 0;                       ///< how many moments have a symbol for their rate
  Dense<Number> from_raw;                    ///< as in the lattice
  std::vector<Dense<Number>> flux_matrices;  ///< for each axis
  /// With central moments: from all raw moments, in the order of `raw_powers`, to
  /// the lattice's, and back. S is then the one at rest.
  std::vector<model::Velocity> raw_powers;
  Dense<Number> from_all_raw;
  Dense<Number> to_all_raw;
  Dense<Number> mapped_equilibrium;  ///< with a collision map: m_eq, for phi = 1

  // In the user's units. A scalar's are slopes by phi, with tensors as in `tensor_entries`.
  std::vector<Number> velocity;
  std::vector<Number> diffused;
  std::vector<Number> auxiliary;
  Number source = 0;

  [[nodiscard]] int dimensions() const { return static_cast<int>(velocity.size()); }
  [[nodiscard]] bool is_central() const { return from_all_raw.size() > 0; }
  [[nodiscard]] bool is_mapped() const { return mapped_equilibrium.size() > 0; }
  [[nodiscard]] Number particle_speed() const { return a * dx / dt; }
  [[nodiscard]] Number beta() const { return b / (2 * a * a); }

  /// The moments of an equilibrium that has one raw moment of 1, and no other.
  [[nodiscard]] Dense<Number> first(int axis) const { return from_raw.col(1 + axis); }
  [[nodiscard]] Dense<Number> second(int axis, int other) const {
    const int low = std::min(axis, other);
    const int entry = low * dimensions() - low * (low + 1) / 2 + std::max(axis, other);
    return from_raw.col(1 + dimensions() + entry);
  }
  /// M w
  [[nodiscard]] Dense<Number> weights() const {
    Dense<Number> column = from_raw.col(0);
    for (int axis = 0; axis < dimensions(); ++axis) {
      column += second(axis, axis) * sound_speed_squared;
    }
    return column;
  }
};

inline std::string axis_name(int axis) { return {"xyz"[axis]}; }

// Each takes a problem from `frozen`.

Parameters<double> numeric_parameters(const model::Problem& problem);

/// Whether a free rate of 1 gets a name.
enum class UnitRates { named, fixed };

/// Adds the names to `symbols`. A velocity or a slope that is 0 stays so. Throws unless the
/// collision is made of named rates.
Parameters<Polynomial> symbolic_parameters(const model::Problem& problem, Symbols& symbols,
                                           UnitRates unit_rates = UnitRates::named);

/// The C of the "moment" correction, for phi = 1, as a fraction for each of `tensor_entries`.
struct FalseDiffusion {
  std::vector<Polynomial> numerators;
  Polynomial denominator;
};
FalseDiffusion false_diffusion(const Parameters<Polynomial>& parameters);

/// A lattice's matrix, in fractions.
Dense<Polynomial> exactly(const model::Matrix& matrix);

}  // namespace gpmrt::analysis
