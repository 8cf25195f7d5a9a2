// The discrete model of a problem, in lattice units. Both steppers and all the analysis read it.
//
//     collide      m* = (I - S) m + g
//     propagate    f_i(x) = p- f*_i(x - e_i) + p0 f*_i(x) + p+ f*_i(x + e_i),   m = M f
//
// A moment whose rate is 1 is forgotten at each collision, so it is not stored. The numbers that
// are stored for a cell are its *state*, and expressions refer to them as `formula::state(slot)`.
// A scalar's first slot holds it less its reference, and observables read that slot as the scalar
// itself. Requirements, like the problem's own formulas, are laws: `in_slots` translates them.
//
// After Chen, Liu, Chai and Shi, "The macroscopic finite-difference scheme and modified equations
// of the general propagation multiple-relaxation-time lattice Boltzmann model".
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::model {

/// One set of populations: a scalar's or the flow's. Vectors have an entry for each moment.
struct Species {
  std::string name;  ///< the equation's key
  Lattice lattice;
  Propagation propagation;
  int conserved = 0;  ///< the first moments

  /// S in the lattice's standard basis, as the identity on conserved moments. Absent if it varies.
  std::optional<Matrix> relaxation;
  Tensor relaxation_times;  ///< the inverse of S

  std::vector<int> stored;  ///< the moments that are stored
  int first_slot = 0;       ///< where they begin in the state

  Vector equilibrium;  ///< m_eq
  Vector forcing;      ///< g, for a constant S
  Vector collided;     ///< m*
  Vector settled;      ///< m at an equilibrium start, given the conserved moments
  Vector initial;      ///< the conserved moments at t = 0

  Vector acceleration;  ///< of a flow
  Vector flux;          ///< B, or a flow's velocity
  Tensor auxiliary;     ///< a scalar's C, given or from the correction
  /// The consistent start follows m_eq at this velocity. It is 0 but for a collision map.
  std::array<double, 3> drift{};

  [[nodiscard]] bool is_flow() const { return conserved > 1; }
  /// m as read from the state, with 0 for a moment that is not stored.
  [[nodiscard]] Vector moments() const;
  /// The equilibrium moments with these raw moments.
  [[nodiscard]] Vector from_raw(Expr density, const Vector& first, const Tensor& second) const;
  /// M diag(e - drift) inverse(M) along an axis, by which the consistent start takes m_eq's slope.
  [[nodiscard]] Matrix start_transport(int axis) const;
};

/// A slot that holds the previous step's value of an expression.
struct Memory {
  int slot;
  Expr value;
  std::optional<Expr> initial{};  ///< a field, for a value that depends on the slot itself
};

/// A slot that holds the divergence of a vector, by central differences.
struct Divergence {
  int slot;
  Vector of;
};

/// A quantity in the user's units.
struct Observable {
  std::string name;
  Expr value;
  std::optional<Expr> exact;
};

Vector values_of(const std::vector<Observable>& observables);

/// Something that must be positive in every fluid cell.
struct Requirement {
  std::string key;
  Expr positive;
  std::string complaint;
  std::string remedy;
};

struct System {
  std::vector<Species> species;    ///< the scalars in their order, and then the flow
  std::vector<std::string> slots;  ///< a name for each number of the state
  std::vector<Memory> memories;
  std::vector<Divergence> divergences;
  std::vector<Observable> observables;
  std::vector<Requirement> requirements;
  /// The slot with which a flow's tight obstacles keep its mass. Only their boundary cells use it.
  std::optional<int> wall_potential;
  Vector variables{};  ///< each of the problem's, as an observable

  /// A law, as an observable.
  [[nodiscard]] Expr in_slots(Expr law) const;

  int add_slot(const std::string& name);
  [[nodiscard]] int slot_count() const { return static_cast<int>(slots.size()); }
  /// The slots that are not kinetic: conserved moments, memories and divergences.
  [[nodiscard]] std::vector<int> macroscopic_slots() const;
};

/// Throws if the scheme cannot represent the problem.
System discretise(const Problem& problem);

/// What the relaxation matrix gives, in the user's units.
Tensor diffusivity(const Problem& problem, const Species& scalar);
double viscosity(const Problem& problem, const Species& flow, RateKind kind = RateKind::shear);

}  // namespace gpmrt::model
