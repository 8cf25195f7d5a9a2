// Keeps a flow's start from exciting the momentum that flips its sign with each cell and step.
//
// With j0 the initial momentum, j becomes j0 + 3/5 (j - j0) before the second step, and
// j0 + 5/4 (j - j0) after it. That leaves (3 j2 + 2 j1 - j0)/4 in place of j2: nothing of what
// alternates, and all of what changes linearly. It needs no memory and no sum over the grid.
#pragma once

#include "solver/block.hpp"

namespace gpmrt::solver {

inline constexpr Step calming_steps = 2;

/// Whether the flow has surfaces, or else an initial state that holds the mode. Collective.
bool needs_calm_start(const Block& block);

/// These change the owned cells of a state that has a plane for each slot.
void calm_before_second_step(const Block& block, const StateView& state);
void calm_after_second_step(const Block& block, const StateView& state);

}  // namespace gpmrt::solver
