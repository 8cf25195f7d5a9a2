// The graph of a finite-difference step, for any `analysis::FiniteDifferenceScheme`.
#pragma once

#include <span>

#include "codegen/graph.hpp"
#include "gpmrt/analysis/finite_difference.hpp"

namespace gpmrt::codegen {

/// Whether its kernel compiles in a second or so at most.
bool is_small_enough(const analysis::FiniteDifferenceScheme& scheme);

/// How many rows ahead of the one that it finishes a step reads.
int lead_of(const analysis::FiniteDifferenceScheme& scheme);

/// A call takes in one row of each past level, and finishes the row that lies the lead behind it.
/// Each row adds its share to the running sums of all the rows that it reaches. Weights that mirror
/// each other along an axis are applied once, to the sum or difference of their cells.
///
/// Pointer 0 of the fields has the next level, and pointer 1 + k the one that is k steps old. Each
/// has the scheme's inputs in these `planes`. The alarm is for the finished row.
Graph stencil_step(const analysis::FiniteDifferenceScheme& scheme, std::span<const int> planes);

}  // namespace gpmrt::codegen
