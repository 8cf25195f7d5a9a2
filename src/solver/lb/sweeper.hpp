#pragma once

#include <vector>

#include "solver/lb/collided_ring.hpp"
#include "solver/lb/lookahead.hpp"
#include "solver/lb/spared_cells.hpp"
#include "solver/tiling.hpp"

namespace gpmrt::solver {

/// Takes a region through one lattice Boltzmann step, in strips narrow enough for the cache.
///
/// Populations exist only in a ring of three *slices*: rows or, in three dimensions, layers of a
/// band. A slice is collided before the one behind it is overwritten. Each strip leaves its last
/// collided column to the next, and each band its last row, so the step can be taken in place.
/// Long stretches of solid cells are skipped.
class Sweeper {
 public:
  Sweeper(const Block& block, RowUpdate& update, Lookahead lookahead);

  /// One tile of `region`, in the order of `Tiling`. `from` has a plane for each slot.
  void advance(const StateView& from, const grid::Field& to, Step step, const Rect& region,
               const Rect& tile);
  void advance(const StateView& from, const grid::Field& to, Step step, const Rect& region);

  /// What the surfaces would take from the owned cells in that step: by species, then by surface.
  std::vector<std::vector<Uptake>> measure(const StateView& state, Step step);

 private:
  /// `leaves_column` is false for a row that a later band collides again.
  void collide(const RowUpdate::Pass& pass, const Rect& region, const Rect& run,
               bool leaves_column);
  void collide_layer(const RowUpdate::Pass& pass, const Rect& region, const Rect& layer);
  void propagate(const grid::Field& to, const Rect& run);

  const Block& block_;
  RowUpdate& update_;
  Lookahead lookahead_;
  CollidedRing ring_;
  Rect known_;  ///< the owned cells and all ghosts
  kernel::Buffer last_column_;
  kernel::Buffer last_row_;
  RowUpdate::BoundaryData boundary_data_;
  SparedCells spared_;
};

}  // namespace gpmrt::solver
