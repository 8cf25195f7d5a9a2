// Boundary conditions, as the values of the ghost populations beyond a cut link.
//
// Propagation reads both neighbours of a node, so a link from a fluid node along e needs two ghost
// values at node + e: of the population that leaves along it, and of its opposite. Every rule is
// linear in the post-collision values around the node and in data given on the surface.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "gpmrt/model/system.hpp"

namespace gpmrt::model {

/// What the rules need to know of a link.
struct LinkGeometry {
  int direction = 0;            ///< the population that leaves along it
  Axes<int, -1> sides{-1, -1};  ///< the side that it crosses along each axis, if any
  int obstacle = 0;             ///< or the position in `surfaces` of the one that it ends in
  double fraction = 0.5;        ///< the share of the link that lies in the fluid
  Axes<double> normal{};        ///< an obstacle's, pointing into the fluid
  /// Where a side that it crosses is in parts: the patch of the node's own face.
  Axes<int, -1> parts{-1, -1};
  int image_part = -1;  ///< and that of the next face along the link

  /// The patch that it crosses along an axis, if any.
  [[nodiscard]] int patch(int axis) const { return parts[axis] >= 0 ? parts[axis] : sides[axis]; }
};

struct GhostValue {
  /// A quantity at the fluid node or a neighbour: a population, or `lattice.size() + k` for extra
  /// k.
  struct Nearby {
    int quantity;
    Velocity offset;
    double weight;
    int surface = -1;  ///< whose uptake it counts for, if not the link's
  };
  /// Entry `datum` of a surface's data, taken at the fluid node + offset, in cells.
  struct Given {
    int surface;
    int datum;
    Axes<double> offset;
    double weight;
  };

  int surface = 0;  ///< whose condition rules the link
  std::vector<Nearby> nearby;
  std::vector<Given> given;
  double constant = 0;
};

class NoSlip;

class BoundaryRules {
 public:
  /// Tells whether the node at an offset from the link's own is fluid.
  using IsFluid = std::function<bool(const Velocity&)>;
  /// Tells what cuts the link from one node to the next, each given by its offset from the link's
  /// own: nothing (`open`), a side, or an obstacle, by its position in `surfaces`.
  using Barrier = std::function<int(const Velocity& from, const Velocity& to)>;
  static constexpr int open = -1;

  BoundaryRules(const Problem& problem, const System& system, const Species& species);
  BoundaryRules(const Problem& problem, const Species& species);

  /// The values, other than populations, that the rules read at fluid nodes.
  [[nodiscard]] const Vector& extras() const { return extras_; }
  /// A patch's data in lattice units, as expressions of place and time. A scalar's slot in them
  /// stands for its value on the surface.
  [[nodiscard]] const Vector& data(int surface) const { return data_[surface]; }
  [[nodiscard]] const Condition& condition(int surface) const;

  /// The ghost value of population j, which is the link's direction or its opposite.
  [[nodiscard]] GhostValue ghost(const LinkGeometry& link, int j, const Barrier& barrier) const;
  /// The same where only solid nodes cut links.
  [[nodiscard]] GhostValue ghost(const LinkGeometry& link, int j, const IsFluid& is_fluid) const;
  /// The mass that a wall is meant to pass into the fluid along a link. Over a closed surface these
  /// sum to zero for any rigid motion or, if `by_normal`, for any motion along the surface.
  [[nodiscard]] GhostValue inflow(const LinkGeometry& link, bool by_normal) const;
  /// For a patch with a given flux: what the link would pass if the scalar's value on the surface
  /// were given, less what it passes. Over a cell's links these sum to zero, which tells that
  /// value.
  [[nodiscard]] GhostValue imbalance(const LinkGeometry& link, int patch,
                                     const Barrier& barrier) const;
  /// A flow's acceleration at the node.
  [[nodiscard]] GhostValue acceleration(int axis) const;

 private:
  class Builder;

  void add_acceleration(GhostValue& value, int axis, double weight) const;

  const Problem& problem_;
  const Species& species_;
  const ScalarEquation* scalar_;  ///< null for a flow
  std::vector<Vector> data_;
  Vector extras_;
  std::shared_ptr<const NoSlip> no_slip_;  ///< for a flow
  int flux_extra_ = -1;                    ///< where B begins among the quantities, if it is there
  /// The same for the equilibrium's yz, xz and xy moments.
  std::array<int, 3> cross_extras_{-1, -1, -1};
  std::array<int, 3> force_extras_{-1, -1, -1};  ///< and for each acceleration that is not constant
};

}  // namespace gpmrt::model
