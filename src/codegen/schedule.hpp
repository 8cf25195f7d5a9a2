#pragma once

#include <vector>

#include "codegen/graph.hpp"

namespace gpmrt::codegen {

/// Computes a value, or carries out one of the graph's stores.
struct Instruction {
  Value value = -1;
  int store = -1;
};

struct Schedule {
  /// Of the live nodes and the stores. A store follows all loads of the plane that it overwrites.
  std::vector<Instruction> order;
  int registers = 0;  ///< the most that it needs at once, besides any for constants
};

/// An order that keeps few values alive at once. If the processor's `registers` would not hold them
/// and the constants too, it tries others, for a bounded time and always the same ones.
Schedule schedule(const Graph& graph, int registers);

}  // namespace gpmrt::codegen
