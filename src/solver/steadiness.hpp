#pragma once

#include "solver/cell_function.hpp"

namespace gpmrt::solver {

/// Keeps a copy of phi and the velocity, to tell how much they have changed.
class Steadiness {
 public:
  explicit Steadiness(const Block& block);

  /// Compares with the copy, and then renews it. Collective.
  double relative_change(const StateView& state, double time);
  [[nodiscard]] std::vector<SavedPlane> saved_planes() const;

 private:
  const Block& block_;
  std::vector<model::Observable> watched_;
  CellFunction values_;
  grid::Field copy_;
};

}  // namespace gpmrt::solver
