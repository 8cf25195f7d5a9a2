#pragma once

#include <deque>

#include "gpmrt/grid/halo.hpp"
#include "solver/lb/sweeper.hpp"

namespace gpmrt::solver {

/// The finite-difference method's boundaries: a band of cells that keep a lattice Boltzmann state.
///
/// Cells in the *margin* of a boundary take the lattice Boltzmann update. The *rim* goes on for w
/// more layers, which take their conserved moments from the stencils and advance only the others.
/// One layer beyond, in the *fringe*, those are at equilibrium. The error of that cut shrinks by
/// |1 - s| in each layer, and w puts it below round-off.
///
/// The rim's fields span the block, but only the pages that hold rim cells take memory.
class Rim {
 public:
  /// Collective.
  Rim(const Block& block, Faults& faults);

  /// An estimate of the share of the rim's fields that takes memory.
  static double estimated_share(const Plan& plan);

  [[nodiscard]] const StateView& state(Step step) const { return states_[step % 2]; }
  [[nodiscard]] grid::Halo& halo() { return halo_; }

  /// Takes over the rim's cells from a state that has every slot.
  void adopt(const StateView& whole, Step step);
  /// Advances the rim's part of `tile` from `step`, and writes its margin into the next level.
  /// `fused` is the step's place among those that are taken together.
  void advance(const Rect& tile, Step step, int fused, const StateView& next_level);
  /// Copies a level's finished values into the rim and the fringe.
  void follow(const Rect& tile, Step step, const StateView& level);

  std::vector<std::vector<Uptake>> uptakes(Step step);

 private:
  const Block& block_;
  grid::Spans margin_;
  grid::Spans rim_;
  grid::Spans rim_and_fringe_;
  grid::Spans fringe_;
  std::vector<Rect> rects_;
  std::array<grid::Field, 2> fields_;
  std::array<StateView, 2> states_;
  grid::Halo halo_;
  RowUpdate update_;
  std::deque<Sweeper> sweepers_;
  std::vector<int> macroscopic_slots_;
  std::array<std::vector<grid::Planes>, 2> kinetic_planes_;
  CellFunction equilibria_;
};

}  // namespace gpmrt::solver
