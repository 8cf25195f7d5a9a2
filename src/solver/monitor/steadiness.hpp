#pragma once

#include "gpmrt/solver/simulation.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::solver {

/// Keeps a copy of the scalars and the velocity, to tell how much they have changed.
class Steadiness {
 public:
  explicit Steadiness(const Block& block);

  /// Each compares with the copy, and then renews it. Collective.
  std::vector<Change> changes(const StateView& state, double time);
  double relative_change(const StateView& state, double time);
  [[nodiscard]] std::vector<SavedPlane> saved_planes() const;

 private:
  /// Calls `visit(field, before, now)` for each value.
  template <class Visit>
  void renew(const StateView& state, double time, const Visit& visit);

  const Block& block_;
  std::vector<model::Observable> watched_;
  CellFunction values_;
  grid::Field copy_;
};

}  // namespace gpmrt::solver
