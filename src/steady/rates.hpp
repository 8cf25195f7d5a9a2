#pragma once

#include "steady/balances.hpp"
#include "steady/mesh.hpp"

namespace gpmrt::steady {

/// How fast things can happen in the present state, for each step.
struct Rates {
  /// Collective. `scales` are by slot.
  Rates(const Mesh& mesh, const std::vector<Group>& groups, const Values& scales);

  double growth = 0;     ///< of a field that feeds itself
  double feedback = 0;   ///< a bound on the growth of scalars that feed each other
  double turnover = 0;   ///< of a flow across the domain, or of its free fall, if inertia counts
  double crossing = 0;   ///< of a scalar's nonlinear waves across the domain
  double diffusion = 0;  ///< of the slowest field across the domain
};

}  // namespace gpmrt::steady
