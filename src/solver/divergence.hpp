#pragma once

#include <deque>
#include <vector>

#include "solver/cell_function.hpp"

namespace gpmrt::solver {

/// Divergences in lattice units, by central differences, or one-sided ones beside a boundary.
class DivergenceOperator {
 public:
  DivergenceOperator(const Block& block, const std::vector<model::Divergence>& divergences,
                     CellFunction::Use use);

  /// Fills each divergence's slot in the owned cells. The state needs two layers of ghosts.
  void apply(const StateView& state, double time);

 private:
  /// Adds the slopes along one axis. A run that `is_open` has no boundary beside it.
  void add_slopes(const StateView& state, const Rect& run, double time, int axis, bool is_open);

  const Block& block_;
  std::vector<int> slots_;
  std::deque<CellFunction> components_;  ///< along each axis
  std::vector<double> nearby_;           ///< one axis's, up to two cells before and after a run
};

}  // namespace gpmrt::solver
