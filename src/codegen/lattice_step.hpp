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
  alarms,  ///< one row
};

/// Whether its kernels compile in a few seconds at most.
bool is_small_enough(const model::System& system);

/// How far ahead of the cell that it finishes a step reads, along each axis.
Offset lead_of(const model::System& system);

/// From stored moments and memories to those of the next step, as if there were no boundary.
///
/// A call takes in one row, at cells -lead to n + lead, and finishes cells 0 to n of the row that
/// lies the lead behind it. It also writes a row of alarms: one is not finite where the incoming
/// cell's collision fails.
Graph lattice_step(const model::System& system, Inputs& inputs);

/// From the state of a row to its collided rows: each species' populations, then its `extras`.
Graph lattice_collision(const model::System& system, std::span<const model::Vector> extras,
                        Inputs& inputs);

}  // namespace gpmrt::codegen
