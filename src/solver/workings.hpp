#pragma once

#include "solver/faults.hpp"

namespace gpmrt::solver {

/// The inside of a simulation, for a solver that sets the state of its fluid cells between steps.
struct Workings {
  const Block& block;
  const StateView& state;
  Faults& faults;

  /// Makes it fit for another state, after one that failed.
  void recover() const {
    faults.forget();
    block.clear_solid(*state.field, block.grid.owned());
  }
};

}  // namespace gpmrt::solver
