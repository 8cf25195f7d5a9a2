#pragma once

#include "solver/faults.hpp"

namespace gpmrt::solver {

/// Fills the owned cells of a field that has a plane for each slot with the state at t = 0, apart
/// from its divergences. Throws if a formula or a requirement fails in any cell. Collective.
void set_initial_state(const Block& block, const grid::Field& field, Faults& faults);

}  // namespace gpmrt::solver
