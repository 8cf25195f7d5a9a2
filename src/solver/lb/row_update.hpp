#pragma once

#include <deque>
#include <vector>

#include "solver/boundary/boundary.hpp"
#include "solver/boundary/surface_laws.hpp"
#include "solver/cell_function.hpp"
#include "solver/lb/collision.hpp"
#include "solver/lb/propagator.hpp"

namespace gpmrt::solver {

/// The two halves of a lattice Boltzmann step, for one run of cells and all species.
///
/// `collide` turns the state into *collided rows*, `kernel::row_pitch` apart: each species'
/// populations and its boundary's extras. `propagate` turns those of the rows around into the
/// next state.
class RowUpdate {
 public:
  using BoundaryData = std::vector<Boundary::Data>;

  /// A pass over one strip. A cell is collided once in it, so that is when its memories are
  /// renewed, if it is one of those that are `updated`.
  struct Pass {
    const StateView& from;
    Step step;
    Rect needed;  ///< the cells that count; others in the same groups may be at another step
    const grid::Field* to = nullptr;
    Rect updated{};
  };

  /// One species' share.
  struct Part {
    Part(const Block& block, const model::Species& its_species);

    const model::Species& species;
    Collision collision;
    Propagator propagator;
    Boundary boundary;
    std::ptrdiff_t offset = 0;  ///< of its collided rows
    int first_input = 0;
  };

  RowUpdate(const Block& block, Faults& faults,
            CellFunction::Use use = CellFunction::Use::every_step);

  [[nodiscard]] const std::deque<Part>& parts() const { return parts_; }
  [[nodiscard]] int collided_rows() const { return collided_rows_; }
  void prepare(BoundaryData& data, Step step);

  /// The rows that the renewals and the collisions read, for up to `kernel::row_pitch` cells.
  const double* const* inputs(const Pass& pass, const Rect& run);
  void renew_memories(const double* const* inputs, const Rect& run, const Pass& pass) const;

  /// `ahead` is the offset in the state of the cells to prefetch.
  void collide(const Pass& pass, const Rect& run, std::ptrdiff_t ahead, double* collided);
  void propagate(const NearbyRows& collided, const BoundaryData& data, const Rect& run,
                 const grid::Field& next, std::ptrdiff_t ahead) const;
  /// Corrects the cut and solid cells of a run that has been propagated as if there were none.
  void apply_boundaries(const NearbyRows& collided, const BoundaryData& data, const Rect& run,
                        const grid::Field& next) const;

  [[nodiscard]] bool touches_boundary(const Rect& run) const;
  /// `uptakes` is by species, then by surface.
  void measure(const NearbyRows& collided, const BoundaryData& data, const Rect& run,
               std::vector<std::vector<Uptake>>& uptakes) const;

 private:
  /// A memory's new value, as a sum of inputs. Most of those serve the collision too.
  struct Renewal {
    int slot;
    int first_input;
    kernel::Combination sum;
  };

  void collide_piece(const Pass& pass, const Rect& run, std::ptrdiff_t ahead, double* collided);
  std::vector<Expr> set_up_parts();

  const Block& block_;
  Faults& faults_;
  std::deque<Part> parts_;
  std::vector<Renewal> renewals_;
  int collided_rows_ = 0;
  std::vector<std::pair<int, std::ptrdiff_t>> extras_;  ///< an input, and its collided row's offset
  bool has_inputs_ = false;
  CellFunction inputs_;  ///< the renewals' inputs, then each part's inputs and extras
  mutable std::optional<SurfaceLaws> laws_;  ///< it has room to work in
};

}  // namespace gpmrt::solver
