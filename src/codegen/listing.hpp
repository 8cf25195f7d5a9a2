#pragma once

#include <functional>
#include <string>

#include "codegen/graph.hpp"

namespace gpmrt::codegen {

/// What a graph does for one cell, as an assignment on each line. `name` names a place's plane.
std::string listing(const Graph& graph, const std::function<std::string(const Place&)>& name);

}  // namespace gpmrt::codegen
