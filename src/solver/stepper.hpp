#pragma once

#include <vector>

#include "solver/boundary/boundary.hpp"

namespace gpmrt::solver {

/// One way of taking steps. Everything but the accessors is collective.
class Stepper {
 public:
  virtual ~Stepper() = default;

  [[nodiscard]] virtual Step step() const = 0;
  /// The conserved moments, at least, of the owned cells.
  [[nodiscard]] virtual const StateView& state() const = 0;

  /// Begins at t = 0.
  virtual void start() = 0;
  /// Or begins at a later step: call `begin_restore`, fill `saved_planes`, and call `end_restore`.
  virtual void begin_restore(Step step) = 0;
  virtual void end_restore() = 0;
  [[nodiscard]] virtual std::vector<SavedPlane> saved_planes() const = 0;

  virtual void advance(Step steps) = 0;
  /// What the surfaces will take from this rank's cells in the next step.
  virtual std::vector<std::vector<Uptake>> uptakes() = 0;
};

/// The cells to update at each of `steps` steps after one exchange, when each reads `reach` cells.
inline std::vector<Rect> shrinking_regions(const grid::Grid& grid, int steps, int reach) {
  std::vector<Rect> regions;
  for (int left = steps - 1; left >= 0; --left) regions.push_back(grid.within_domain(left * reach));
  return regions;
}

/// The cells that a step can update without other ranks' ghosts: all but `columns` and `rows` on
/// the sides that have a neighbour. It may be empty. Columns are cut at whole groups.
inline Rect interior(const grid::Grid& grid, int columns, int rows) {
  Rect inner = grid.owned();
  if (grid.has_neighbour(0, -1)) inner.x0 = kernel::round_up(columns);
  if (grid.has_neighbour(0, 1)) inner.x1 = (inner.x1 - columns) & -kernel::lanes;
  for (const int axis : {1, 2}) {
    inner = inner.with(axis, grid.has_neighbour(axis, -1) ? rows : 0,
                       inner.beyond()[axis] - (grid.has_neighbour(axis, 1) ? rows : 0));
  }
  return inner;
}

}  // namespace gpmrt::solver
