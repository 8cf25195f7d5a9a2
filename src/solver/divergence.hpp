#pragma once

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
  const Block& block_;
  std::vector<int> slots_;
  CellFunction components_;
  std::vector<double> ring_;  ///< the components on five rows of a strip
};

}  // namespace gpmrt::solver
