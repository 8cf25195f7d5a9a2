#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "gpmrt/formula/program.hpp"
#include "gpmrt/grid/spans.hpp"
#include "gpmrt/solver/plan.hpp"
#include "gpmrt/solver/state.hpp"
#include "solver/crossings.hpp"

namespace gpmrt::solver {

using formula::Expr;
using grid::Rect;

/// What stays fixed of one rank's share of a problem: its grid, coordinates, maps and solid cells.
/// A ghost cell has its owner's coordinates, so that both compute the same bits for it.
class Block {
 public:
  /// Collective.
  Block(const Plan& plan, const grid::Communicator& communicator);

  const Plan& plan;
  const model::Problem& problem;
  const model::System& system;
  const kernel::Kernels& kernels;
  const grid::Grid grid;

  [[nodiscard]] double time(Step step) const { return static_cast<double>(step) * problem.dt; }
  /// Coordinates by cell index along `axis`, for ghosts and padding too.
  [[nodiscard]] const double* centres(int axis) const { return centres_[axis].data() + padding_; }
  [[nodiscard]] const grid::Field& maps() const { return maps_; }
  /// The cell's coordinates and map values.
  [[nodiscard]] formula::Point point(int x, int y) const;

  /// The position in `problem.surfaces` of the obstacle that covers a cell, or 0.
  [[nodiscard]] int obstacle_at(int x, int y) const {
    return obstacles_.empty()
               ? 0
               : obstacles_[static_cast<std::size_t>(y - known_.y0) * known_.width() + x -
                            known_.x0];
  }
  [[nodiscard]] bool is_fluid(int x, int y) const {
    return known_.contains(x, y) && obstacle_at(x, y) == 0;
  }
  /// Whether the link from a fluid cell along e lies wholly in the fluid.
  [[nodiscard]] bool is_open(int x, int y, const model::Velocity& e) const {
    return is_fluid(x + e[0], y + e[1]) && !crossings_.along(x, y, e);
  }
  /// What cuts that link, as a `model::BoundaryRules::Barrier` tells it.
  [[nodiscard]] int barrier(int x, int y, const model::Velocity& e) const;
  [[nodiscard]] const Crossings& crossings() const { return crossings_; }
  [[nodiscard]] const grid::Spans& fluid() const { return fluid_; }
  [[nodiscard]] const grid::Spans& solid() const { return solid_; }
  /// Over all ranks.
  [[nodiscard]] double fluid_cell_count() const { return fluid_cell_count_; }
  /// Solid cells hold zeros, which are a fluid at rest.
  void clear_solid(const grid::Planes& planes, const Rect& rect) const;

 private:
  void read_maps();
  [[nodiscard]] bool mark_cells(int obstacle);
  void find_obstacles();

  int padding_;
  std::array<std::vector<double>, 2> centres_;
  grid::Field maps_;
  Rect known_;  ///< owned and ghost cells inside the domain
  std::vector<std::uint16_t> obstacles_;
  grid::Spans fluid_;
  grid::Spans solid_;
  Crossings crossings_;
  double fluid_cell_count_;
};

}  // namespace gpmrt::solver
