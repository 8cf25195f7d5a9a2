#pragma once

#include <deque>
#include <vector>

#include "solver/boundary.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::solver {

/// The two halves of a lattice Boltzmann step, for one run of cells and all species.
///
/// `collide` turns the state into *collided rows*, `kernel::row_pitch` apart: each species'
/// populations and its boundary's extras, then the values for the memories. `propagate` turns three
/// rows' worth of those into the next state.
class RowUpdate {
 public:
  using BoundaryData = std::vector<Boundary::Data>;

  RowUpdate(const Block& block, Faults& faults);

  [[nodiscard]] int collided_rows() const { return collided_rows_; }
  void prepare(BoundaryData& data, Step step);

  /// `ahead` is the offset in the state of the cells to prefetch.
  void collide(const StateView& state, const Rect& run, Step step, std::ptrdiff_t ahead,
               double* collided);
  void propagate(const kernel::PopulationRows& collided, const BoundaryData& data, const Rect& run,
                 const grid::Field& next, std::ptrdiff_t ahead) const;

  [[nodiscard]] bool touches_boundary(const Rect& run) const;
  /// `uptakes` is by species, then by surface.
  void measure(const kernel::PopulationRows& collided, const BoundaryData& data, const Rect& run,
               std::vector<std::vector<Uptake>>& uptakes) const;

 private:
  /// One species' kernels. A flow with a diagonal S has a collision of its own; all else is a
  /// constant matrix times the nonlinear parts of m*, which `inputs_` evaluates.
  struct Part {
    Part(const Block& block, const model::Species& its_species);

    const model::Species& species;
    Boundary boundary;
    std::ptrdiff_t offset = 0;  ///< of its collided rows
    int first_input = 0;
    kernel::Combination combination;
    kernel::CombineFunction combine = nullptr;
    kernel::FlowCollision flow;
    kernel::CollideFlowFunction collide_flow = nullptr;
    std::array<double, kernel::lanes * std::size_t{2}> fixed_acceleration{};
    kernel::Propagation propagation;
    kernel::PropagateFunction propagate = nullptr;
  };

  void collide_piece(const StateView& state, const Rect& run, Step step, std::ptrdiff_t ahead,
                     double* collided);
  std::vector<Expr> set_up_parts();
  void set_up_flow(Part& part, std::vector<Expr>& inputs) const;
  void set_up_combination(Part& part, std::vector<Expr>& inputs) const;

  const Block& block_;
  Faults& faults_;
  std::deque<Part> parts_;
  int collided_rows_ = 0;
  std::vector<std::pair<int, std::ptrdiff_t>> copied_inputs_;  ///< and their collided rows' offsets
  std::ptrdiff_t memories_offset_ = 0;
  CellFunction inputs_;
};

}  // namespace gpmrt::solver
