// The search for a collision that makes D2Q9 of fourth order. For the wave exp(s d.x), in cells and
// steps, the step's eigenvalue must have, in every direction d,
//
//     log lambda = -(u.d) s + (d.kappa d) s^2 + 0 s^3 + 0 s^4 + ...
//
// These are 14 conditions on the 24 numbers of a map. The rest go to stability and a small error.
#pragma once

#include <optional>

#include "gpmrt/model/problem.hpp"
#include "model/collision_map.hpp"

namespace gpmrt::analysis {

// The problem's scalar has a constant velocity and a constant, positive definite diffusivity.

/// Whether the conditions hold to round-off, and every wave dies out.
bool is_fourth_order(const model::CollisionMap& map, const model::Problem& problem);

/// The most accurate such map that a fixed list of starts leads to. It grows out of a map for the
/// same diffusivity at rest, so that the grids of a refinement get like maps.
std::optional<model::CollisionMap> find_fourth_order_map(const model::Problem& problem);

}  // namespace gpmrt::analysis
