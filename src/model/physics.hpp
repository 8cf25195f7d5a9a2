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

/// Each `_relaxation` sets up a species and its S. Once all have their slots, `_collision` adds g.
Species scalar_relaxation(const Problem& problem);
Species flow_relaxation(const Problem& problem);
void add_scalar_collision(const Problem& problem, System& system);
void add_flow_collision(const Problem& problem, System& system);

/// The steps above take the carried problem, and these two the user's.
std::vector<Requirement> scalar_requirements(const Problem& problem);
std::vector<Observable> flow_observables(const Problem& problem, const Species& flow);

}  // namespace gpmrt::model
