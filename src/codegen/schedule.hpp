#pragma once

#include <vector>

#include "codegen/graph.hpp"

namespace gpmrt::codegen {

/// Computes a value, or carries out one of the graph's stores.
struct Instruction {
  Value value = -1;
  int store = -1;
};

/// An order for the live nodes and the stores that keeps few values alive at once, as a processor
/// has few registers. A store follows all loads of the plane that it overwrites.
std::vector<Instruction> schedule(const Graph& graph);

/// The most registers that an order needs at once, besides any for constants.
int registers_for(const Graph& graph, const std::vector<Instruction>& order);

}  // namespace gpmrt::codegen
