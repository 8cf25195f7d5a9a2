// The ghost values of a link that ends on a wall, as weights of what lies along that link.
#pragma once

#include <optional>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::model {

/// The ghost of population j. W(v) is 2 w_j e_j.v / cs^2, and "behind" is the next node away from
/// the wall.
struct LinkWeights {
  double same = 0;      ///< of f*_j
  double opposite = 0;  ///< of f* for -e_j
  double same_behind = 0;
  double opposite_behind = 0;
  double wall = 0;      ///< of W(the wall's velocity)
  double momentum = 0;  ///< of W(the node's momentum after the collision)
  double force = 0;     ///< of W(the acceleration)
};

/// Linear interpolation between the populations that reflect, after Bouzidi, Firdaouss and
/// Lallemand (2001). q is the share of the link in the fluid. The weights are convex.
LinkWeights bouzidi_weights(double q);

/// One problem's rule for walls and inlets.
class NoSlip {
 public:
  explicit NoSlip(const Problem& problem);

  /// `leaves` tells whether j points into the wall. With no node behind, q must be 1/2 or more.
  [[nodiscard]] LinkWeights weights(double q, bool leaves, bool has_behind) const;
  [[nodiscard]] bool reads_force() const { return lean_.has_value(); }
  /// The mass that leaves along a link of a fluid at rest, as a weight of W(the acceleration).
  [[nodiscard]] double flux_at_rest() const;

 private:
  WallRule rule_;
  Propagation propagation_;
  /// The rule is exact for f*_i = w_i (rho + lean e_i.grad rho), if it holds a fluid at rest.
  std::optional<double> lean_;
};

/// With b = 1, propagation keeps the momentum that flips its sign with each cell and each step, and
/// so do collisions. Any other b multiplies it by 1 - 2b.
bool must_damp_flipping_mode(const Problem& problem);

}  // namespace gpmrt::model
