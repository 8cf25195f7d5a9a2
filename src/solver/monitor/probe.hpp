#pragma once

#include <cmath>
#include <vector>

#include "gpmrt/solver/simulation.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::solver {

/// Interpolates to a point: linearly along each axis, or beside a boundary by a least-squares
/// quadratic through the fluid nodes nearby, which also serves a point on the surface itself.
/// Collective.
class Interpolation {
 public:
  /// The pressure of cells with a cut link has an error of first order, which a fit would magnify.
  enum class WallCells { used, avoided };

  /// Throws if the probe lies inside a solid.
  Interpolation(const Block& block, const Probe& probe, WallCells wall_cells);

  /// The first `count` outputs of `function` at the point.
  [[nodiscard]] std::vector<double> operator()(CellFunction& function, std::size_t count,
                                               const StateView& state, double time) const;

 private:
  struct Node {
    Cell cell;        ///< in the domain's numbering
    Position offset;  ///< from the point, in cells
    double weight = 0;
    std::array<bool, 3> is_cut{};  ///< a solid parts it from the next fluid node on that axis

    [[nodiscard]] bool is_cut_from(const Node& other) const;

    [[nodiscard]] double distance_to(const Position& other) const {
      return std::hypot(std::hypot(offset[0] - other[0], offset[1] - other[1]),
                        offset[2] - other[2]);
    }
  };

  [[nodiscard]] bool is_hidden(const Node& node) const;
  [[nodiscard]] std::vector<Node> joined_to_nearest(std::vector<Node> nodes) const;
  [[nodiscard]] std::vector<Node> surrounded(const std::vector<Node>& nodes) const;
  [[nodiscard]] std::vector<Node> fitted(std::vector<Node> nodes, int terms) const;

  [[nodiscard]] std::vector<Node> nodes_within(int radius) const;
  [[nodiscard]] std::optional<Cell> owned_cell(const Node& node) const;
  [[nodiscard]] std::vector<Node> fluid_among(const std::vector<Node>& nodes) const;
  void refuse_if_solid(const Probe& probe, const std::vector<Node>& corners);

  const Block& block_;
  Position at_;
  std::vector<Node> nodes_;
};

}  // namespace gpmrt::solver
