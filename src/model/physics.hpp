// The steps of `discretise`.
#pragma once

#include "gpmrt/model/system.hpp"

namespace gpmrt::model {

/// Sets S from the user's matrices, or else from `standard`, and chooses what to store.
void set_relaxation(Species& species, const Problem& problem, const Collision& collision,
                    const Matrix& standard);
/// S with the free rates on its diagonal, and 1 for the others.
Matrix free_rates(const Collision& collision);

/// The M that a scalar's rates belong to, unless it is the lattice's.
std::optional<Matrix> own_moments(const ScalarEquation& scalar);

/// The lattice of a scalar that stays in place.
Lattice lone_node(int dimensions);

/// Each `_relaxation` sets up a species and its S. Once all have their slots, `_collision` adds g.
/// The flow's comes first, and fills in its variables.
Species scalar_relaxation(const Problem& problem, const ScalarEquation& scalar);
Species flow_relaxation(const Problem& problem);
void add_scalar_collision(const Problem& problem, ScalarEquation scalar, System& system);
void add_flow_collision(const Problem& problem, System& system);

/// The steps above take the carried problem, and these the user's.
std::vector<Requirement> scalar_requirements(const Problem& problem, const ScalarEquation& scalar);
void add_flow_observables(const Problem& problem, System& system);

}  // namespace gpmrt::model
