#pragma once

#include "solver/lb/collided_ring.hpp"
#include "solver/lb/generated_step.hpp"
#include "solver/lb/lookahead.hpp"
#include "solver/lb/spared_cells.hpp"

namespace gpmrt::solver {

/// Takes a region through one step in place, as a `Sweeper` does, but by a `GeneratedStep`.
///
/// Each row that is taken in finishes the one that lies a cell behind it in y and in z. Cells near
/// a boundary are also collided into a ring, from which the cut cells are done again. A strip
/// leaves its last column as it was, and a band its last row, for the next to read and then to
/// complete. Long solid stretches are neither read nor written.
class GeneratedSweeper {
 public:
  GeneratedSweeper(const Block& block, RowUpdate& update, GeneratedStep& generated,
                   const grid::Field& field, Lookahead lookahead);

  /// One tile of `region`, in the order of `Tiling`.
  void advance(const StateView& state, Step step, const Rect& region, const Rect& tile);

 private:
  struct Pass : GeneratedStep::Pass {
    Rect region;
    Rect taken_in;       ///< the tile's rows from a group's start, and the rows around them
    Rect near_boundary;  ///< around such cells among those, and empty if there are none
    Rect solid;          ///< the same for the tile's solid cells
  };

  /// Takes in a row, and writes the run that this finishes at `finished`.
  void take_in(const Pass& pass, int y, int z, double* finished);
  bool take_in_parts(const Pass& pass, const Rect& run, std::ptrdiff_t ahead, double* finished);
  void keep_line(const Pass& pass, const Rect& run);
  void correct(const Pass& pass, const Rect& run);
  void finish_plain_rows(const Pass& pass, const Rect& rows);
  void finish_rows(const Pass& pass, Rect rows);
  void finish_layer(const Pass& pass, const Rect& layer);

  const Block& block_;
  RowUpdate& update_;
  GeneratedStep& generated_;
  Lookahead lookahead_;
  Rect known_;  ///< the owned cells and all ghosts
  Cell lead_;   ///< from a row to the one whose taking in finishes it
  GeneratedStep::Waiting waiting_;
  CollidedRing ring_;
  SparedCells spared_;
  kernel::Buffer scratch_;      ///< a row of each plane
  kernel::Buffer last_column_;  ///< its new state
  kernel::Buffer last_row_;     ///< its new state, in each layer
  std::vector<double> old_row_;
  RowUpdate::BoundaryData boundary_data_;
};

}  // namespace gpmrt::solver
