// The graphs of a lattice Boltzmann step, for any `model::System`.
#pragma once

#include <span>

#include "codegen/graph.hpp"
#include "codegen/lifting.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::codegen {

/// The pointers in a lattice kernel's table of fields.
enum LatticeField {
  incoming_state,  ///< with a plane for each slot
  results,
  upcoming_state,  ///< which is only prefetched
};

/// Whether its kernels compile in a few seconds at most.
bool is_small_enough(const model::System& system);

/// The memories that a species' kernel renews: those that it is the first to read.
std::vector<model::Memory> memories_of(const model::System& system, int species);

/// From the state to a species' next moments and `memories`, as if there were no boundary. With a
/// kernel for each species, the time to compile and to run grows only as their number.
///
/// A call takes in one row, at cells -1 to n + 1, and finishes cells 0 to n of the row that lies a
/// cell behind it in y and z. Its alarm is not finite where an incoming cell's collision fails.
Graph lattice_step(const model::Species& species, std::span<const model::Memory> memories,
                   Inputs& inputs);

/// Writes a step's alarm as its only result. That at x is of cell x + 1.
Graph alarms_of(Graph step);

/// From the state of a row to a species' collided rows: its populations, then the `extras`.
Graph lattice_collision(const model::Species& species, const model::Vector& extras, Inputs& inputs);

}  // namespace gpmrt::codegen
