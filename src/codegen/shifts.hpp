// What a kernel moves along x.
#pragma once

#include <set>
#include <utility>

#include "codegen/graph.hpp"

namespace gpmrt::codegen {

/// The values that are used at a later cell, each with the rows and layers that it waits first. To
/// shift them in registers, a loop carries one vector for each.
std::set<std::pair<Value, Offset>> moved_along_x(const Graph& graph);

/// A value as it was so many cells ago, from the lanes of its last vectors.
Value shifted(Graph& graph, Value value, int cells, int width);

/// The same step, but it reads a whole vector ahead, where no load straddles two cache lines. What
/// is made of the loads then waits for so many more cells. All of it must pass through `earlier`.
Graph reading_whole_vectors(const Graph& step, int width);

}  // namespace gpmrt::codegen
