#include "model/no_slip.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::model {
namespace {

/// With E and O the even and odd parts of a pair of populations, a link from node 0 to node 1
/// carries the mass J = a (O_0 + O_1) - b (E_1 - E_0). The ghosts extrapolate E from the two nodes,
/// and J from the link behind and the wall. For a = b = 1 this is the central rule of Ginzburg,
/// Verhaeghe and d'Humieres (2008). A steady J does not depend on the viscosity, so nor does the
/// wall's place.
LinkWeights central_weights(double q, double sign, const Propagation& propagation) {
  const double k = (1 - 2 * q) / (1 + 2 * q);
  const double spread = sign * propagation.b / propagation.a;
  const double slope = (1 + spread) + spread * k;
  return {.same = (slope - k) / 2,
          .opposite = 1 + (slope + k) / 2,
          .same_behind = -(slope + k) / 2,
          .opposite_behind = (k - slope) / 2,
          .wall = 1 + k};
}

/// In a gap one cell wide, J lies between the node's own and the wall's.
LinkWeights gap_weights(double q) {
  return {.opposite = 1, .wall = 1 / (2 * q), .momentum = 1 - 1 / (2 * q)};
}

/// Where b > a^2, propagation diffuses mass down a gradient of density even at zero velocity. Walls
/// can pass that flux only if it is uniform and all surfaces do, for then it sums to zero.
bool passes_uniform_flux(const Problem& problem) {
  return dependence(problem.flow->acceleration) == 0 && problem.flow->drag.is_zero() &&
         std::ranges::all_of(problem.patches(), [&](int surface) {
           return problem.patch(surface).flow.kind == Condition::Kind::velocity;
         });
}

}  // namespace

LinkWeights bouzidi_weights(double q) {
  if (q < 0.5) return {.opposite = 2 * q, .opposite_behind = 1 - 2 * q, .wall = 1};
  return {.same = 1 - 1 / (2 * q), .opposite = 1 / (2 * q), .wall = 1 / (2 * q)};
}

NoSlip::NoSlip(const Problem& problem)
    : rule_(problem.walls == Walls::tight ? problem.flow->wall_rule : WallRule::bouzidi),
      propagation_(problem.propagation) {
  // Between sides alone, Bouzidi's rule is the bounce-back that the paper's errors rest on.
  if (rule_ == WallRule::central || (problem.walls == Walls::tight && problem.has_obstacles())) {
    const auto [a, b] = propagation_;
    lean_ = (passes_uniform_flux(problem) ? a : b / a) / 2;
  }
}

LinkWeights NoSlip::weights(double q, bool leaves, bool has_behind) const {
  const double sign = leaves ? 1 : -1;
  LinkWeights w = rule_ == WallRule::bouzidi ? bouzidi_weights(q)
                  : has_behind               ? central_weights(q, sign, propagation_)
                                             : gap_weights(q);
  if (!lean_) return w;
  // The force makes up what those weights miss of a fluid at rest, where F = a cs^2 grad rho.
  const double odd = sign * *lean_;
  const double missed = 1 + odd - odd * (w.same - w.opposite + 2 * w.momentum) -
                        w.same_behind * (odd - 1) + w.opposite_behind * (odd + 1);
  if (std::abs(missed) > 1e-14) w.force = sign * missed / (2 * propagation_.a);
  return w;
}

double NoSlip::flux_at_rest() const {
  const double flux = lean_ ? *lean_ - propagation_.b / (2 * propagation_.a) : 0;
  return std::abs(flux) > 1e-14 ? flux : 0;
}

bool must_damp_flipping_mode(const Problem& problem) {
  return problem.flow && problem.walls == Walls::tight && problem.propagation.b > 0.99;
}

}  // namespace gpmrt::model
