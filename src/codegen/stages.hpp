// Cuts a kernel into stages: short loops that follow each other along a piece of the row.
//
// A processor overlaps the turns of a loop only as far as it can look ahead, which is some dozens
// of waiting instructions. One long chain, from a division through the collision to the last sum,
// would leave it idle most of the time. Between stages, values also move along x at little cost.
#pragma once

#include <vector>

#include "codegen/graph.hpp"
#include "codegen/target.hpp"

namespace gpmrt::codegen {

/// The stage of each live operation, counted from 0. The other nodes have 0, and are at hand in
/// any stage. Unless the kernel `shifts` values in registers, an operation on what another gave
/// `earlier` in the same row comes in a later stage.
std::vector<int> assign_stages(const Graph& graph, const Target& target, bool shifts);

}  // namespace gpmrt::codegen
