#pragma once

#include <functional>
#include <optional>

#include "kernel/direct.hpp"
#include "solver/row_update.hpp"

namespace gpmrt::solver {

/// A kernel that takes a block's rows from moments to moments, with its coefficients.
struct DirectStep {
  /// `inputs` are the collision's, from a group before the row on.
  std::function<bool(const double* const* inputs, const kernel::DirectRow&, int n)> take;
  bool has_inputs = false;
  int lead = 0;  ///< how many rows lie between the one it takes in and the one it finishes
  /// The cells whose populations the boundary reads, and the short gaps between them.
  grid::Spans near_boundary;
};

/// There is one for a lone flow with a diagonal S and a uniform force, and for most lone scalars on
/// D2Q9 whose free rates are 1.
std::optional<DirectStep> find_direct_step(const Block& block, const RowUpdate& update);

}  // namespace gpmrt::solver
