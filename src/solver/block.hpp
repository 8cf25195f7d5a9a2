#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "gpmrt/formula/program.hpp"
#include "gpmrt/grid/spans.hpp"
#include "gpmrt/solver/plan.hpp"
#include "gpmrt/solver/state.hpp"
#include "solver/boundary/crossings.hpp"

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
  [[nodiscard]] Position centre(const Cell& cell) const {
    return {centres(0)[cell[0]], centres(1)[cell[1]], centres(2)[cell[2]]};
  }
  /// The cell's coordinates and map values.
  [[nodiscard]] formula::Point point(const Cell& cell) const;

  /// The position in `problem.surfaces` of the obstacle that covers a cell, or 0.
  [[nodiscard]] int obstacle_at(const Cell& cell) const {
    return obstacles_.empty() ? 0 : obstacles_[known_.cell_number(cell)];
  }
  [[nodiscard]] bool is_fluid(const Cell& cell) const {
    return known_.contains(cell) && obstacle_at(cell) == 0;
  }
  [[nodiscard]] int obstacle_at(int x, int y) const { return obstacle_at({x, y, 0}); }
  [[nodiscard]] bool is_fluid(int x, int y) const { return is_fluid({x, y, 0}); }
  /// Whether the link from a fluid cell along e lies wholly in the fluid.
  [[nodiscard]] bool is_open(const Cell& cell, const model::Velocity& e) const {
    return is_fluid(moved(cell, e)) && !crossings_.along(cell, e);
  }
  /// What cuts that link, as a `model::BoundaryRules::Barrier` tells it.
  [[nodiscard]] int barrier(const Cell& cell, const model::Velocity& e) const;
  [[nodiscard]] const Crossings& crossings() const { return crossings_; }
  [[nodiscard]] const grid::Spans& fluid() const { return fluid_; }
  [[nodiscard]] const grid::Spans& solid() const { return solid_; }
  /// The known cells but for long solid stretches, which a step skips. Runs hold whole groups.
  [[nodiscard]] const grid::Spans& stepped() const { return stepped_; }
  /// Over all ranks.
  [[nodiscard]] double fluid_cell_count() const { return fluid_cell_count_; }
  /// Solid cells hold zeros, which are a fluid at rest.
  void clear_solid(const grid::Planes& planes, const Rect& rect) const;

 private:
  void read_maps();
  void find_obstacles();

  int padding_;
  std::array<std::vector<double>, 3> centres_;
  grid::Field maps_;
  Rect known_;  ///< owned and ghost cells inside the domain
  std::vector<std::uint16_t> obstacles_;
  grid::Spans fluid_;
  grid::Spans solid_;
  grid::Spans stepped_;
  Crossings crossings_;
  double fluid_cell_count_;
};

}  // namespace gpmrt::solver
