// The variables in a problem's laws.
#pragma once

#include "gpmrt/model/system.hpp"

namespace gpmrt::model {

/// The numbers of the variables that the laws use, in rising order.
std::vector<int> variables_in(const Vector& laws);
bool uses(const Vector& laws, Expr variable);
/// Whether they use any variable but this one.
bool uses_others(const Vector& laws, Expr variable);
bool uses_flow(const Problem& problem, const Vector& laws);
bool uses_velocity(const Problem& problem, const Vector& laws);

/// Puts `values[k]` in the place of each variable k, all at once.
Expr with_variables(Expr law, const Vector& values);
Vector with_variables(Vector laws, const Vector& values);
/// Each variable standing for itself.
Vector all_variables(const Problem& problem);
/// Each variable at t = 0, as a field.
Vector initial_variables(const Problem& problem);

/// The entries of a tensor.
Vector flattened(const Tensor& tensor);
/// Calls `change` for each law of the equation.
void for_each_law(ScalarEquation& scalar, const std::function<void(Expr&)>& change);
void for_each_law(FlowEquation& flow, const std::function<void(Expr&)>& change);
/// Those of all equations.
Vector all_laws(const Problem& problem);

/// Whether a flux through the patch depends on the scalars there.
bool has_flux_law(const Problem& problem, int patch);

/// Whether the whole of a side is a plane of symmetry for the species: it slips, or passes no flux.
bool is_mirror(const Problem& problem, const Species& species, int side);

/// The problem without its other scalars. In the one that is left, laws see them all as one
/// variable that the problem lacks.
Problem alone(const Problem& problem, const ScalarEquation& scalar);

}  // namespace gpmrt::model
