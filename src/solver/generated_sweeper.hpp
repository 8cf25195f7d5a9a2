#pragma once

#include "solver/collided_ring.hpp"
#include "solver/generated_step.hpp"
#include "solver/lookahead.hpp"
#include "solver/spared_cells.hpp"

namespace gpmrt::solver {

/// Takes a region through one step in place, as a `Sweeper` does, but by a `GeneratedStep`.
///
/// Cells near a boundary are also collided into a ring, from which the cut cells are done again.
/// A strip leaves its last column as it was, for the next strip to read and then to complete.
class GeneratedSweeper {
 public:
  GeneratedSweeper(const Block& block, Faults& faults, RowUpdate& update, GeneratedStep& generated,
                   Lookahead lookahead);

  /// One tile of `region`, in the order of `Tiling`.
  void advance(const StateView& state, Step step, const Rect& region, const Rect& tile);

 private:
  /// A sweep up one tile.
  struct Pass {
    const StateView& state;
    Step step;
    double time;
    Rect needed;  ///< the cells that count; others in the same groups may be at another step
    bool is_near_boundary;
  };

  /// Takes in `run`, and writes the run that this finishes at `finished`.
  void take_in(const Pass& pass, const Rect& run, double* finished);
  void finish(const Pass& pass, const Rect& run);

  const Block& block_;
  Faults& faults_;
  RowUpdate& update_;
  GeneratedStep& generated_;
  Lookahead lookahead_;
  codegen::WaitingRows waiting_;
  CollidedRing ring_;
  SparedCells spared_;
  kernel::Buffer scratch_;      ///< a row of each plane
  kernel::Buffer last_column_;  ///< its new state
  std::vector<double> old_cell_;
  RowUpdate::BoundaryData boundary_data_;
};

}  // namespace gpmrt::solver
