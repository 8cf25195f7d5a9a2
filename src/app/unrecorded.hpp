#pragma once

#include "app/commands.hpp"
#include "steady/solver.hpp"

namespace gpmrt::app {

/// Starts a simulation and takes it to its case's end or steady state, under watch, but with no
/// output folder. `found` hears of a steady solve's iterates. Collective.
void run_unrecorded(const Context& context, solver::Simulation& simulation,
                    const input::Case& its_case, const Json& reviewed,
                    const std::function<void(const steady::Iterate&)>& found = {});

}  // namespace gpmrt::app
