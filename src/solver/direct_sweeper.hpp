#pragma once

#include "solver/collided_ring.hpp"
#include "solver/direct_step.hpp"
#include "solver/lookahead.hpp"
#include "solver/spared_cells.hpp"

namespace gpmrt::solver {

/// Takes a region through one step in place, as a `Sweeper` does, but by a `DirectStep`.
///
/// Cells near a boundary are also collided into a ring, from which the cut cells are done again.
/// A strip leaves its last column as it was, for the next strip to read and then to complete.
class DirectSweeper {
 public:
  DirectSweeper(const Block& block, RowUpdate& update, const DirectStep& direct,
                Lookahead lookahead);

  /// One tile of `region`, in the order of a `Tiling` whose steps lag by the direct step's lead.
  void advance(const StateView& state, Step step, const Rect& region, const Rect& tile);

 private:
  /// Takes in `row`, and writes the row that this finishes at `finished`.
  void take_in(const RowUpdate::Pass& pass, const Rect& row, double* finished);
  void collide_near_boundary(const RowUpdate::Pass& pass, const Rect& row);

  const Block& block_;
  RowUpdate& update_;
  const DirectStep& direct_;
  Lookahead lookahead_;
  CollidedRing ring_;
  SparedCells spared_;
  kernel::Buffer carried_;
  unsigned turn_ = 0;
  kernel::Buffer scratch_;      ///< for results that nothing needs
  kernel::Buffer last_column_;  ///< its new moments
  RowUpdate::BoundaryData boundary_data_;
};

}  // namespace gpmrt::solver
