#pragma once

#include <vector>

#include "solver/collided_ring.hpp"
#include "solver/lookahead.hpp"
#include "solver/spared_cells.hpp"
#include "solver/tiling.hpp"

namespace gpmrt::solver {

/// Takes a region through one lattice Boltzmann step, in strips narrow enough for the cache.
///
/// Populations exist only in a ring of three rows. A row is collided before the one below it is
/// overwritten, and each strip leaves its last collided column to the next, so the step can be
/// taken in place.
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
  void collide(const RowUpdate::Pass& pass, const Rect& region, const Rect& run);

  const Block& block_;
  RowUpdate& update_;
  Lookahead lookahead_;
  CollidedRing ring_;
  kernel::Buffer last_column_;
  RowUpdate::BoundaryData boundary_data_;
  SparedCells spared_;
};

}  // namespace gpmrt::solver
