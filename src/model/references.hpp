// Offsets that are kept out of the step.
//
// The flow is weakly compressible, so div u is not quite 0, and phi div u is an error that grows
// with phi itself. A pressure is likewise carried as a change of density. So the step carries only
// phi - phi0, and the pressure less a static one.
#pragma once

#include "gpmrt/model/system.hpp"

namespace gpmrt::model {

/// The same physics in the carried quantities, with all references at 0.
Problem carried(const Problem& problem);

/// An observable, as an expression of the stored phi - phi0.
Expr in_stored_phi(const Problem& problem, const System& system, Expr observable);

/// p0 + rho g0.(x - centre)
Expr static_pressure(const Problem& problem);
/// The acceleration less g0.
Vector unbalanced_acceleration(const FlowEquation& flow);

/// B at a uniform phi, for a given velocity or flux. Zero if the flow carries the scalar.
Vector given_flux(const ScalarEquation& scalar, Expr phi);
/// The explicit dependence on the place only. Datasets and jumps count as flat.
Expr explicit_divergence(const Vector& vector);

[[nodiscard]] inline bool flow_carries(const Problem& problem, const ScalarEquation& scalar) {
  return problem.flow && !scalar.velocity && !scalar.flux && !scalar.stays();
}

/// A formula on a side. A factor such as sin(pi x) that vanishes there becomes exactly 0.
Expr on_side(const Domain& domain, int side, Expr value);
/// What a uniform phi brings in through a patch of a side, for unit length. On an open end of a
/// flow that carries the scalar it is not known beforehand, and this gives 0.
Expr inflow(const Problem& problem, const ScalarEquation& scalar, int patch, Expr phi);

}  // namespace gpmrt::model
