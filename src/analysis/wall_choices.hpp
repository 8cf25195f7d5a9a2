// The step, rate and rule that put a flow's walls where the case has them.
#pragma once

#include <optional>

#include "analysis/offsets.hpp"
#include "analysis/wall_place.hpp"

namespace gpmrt::analysis {

/// A step shorter than the problem's at which its walls are in place, if they need one.
std::optional<Pick> pick_step_for_walls(const model::Problem& problem, const Pores& pores);

struct WallScheme {
  Pick rule;  ///< a `model::WallRule`
  Pick third;
};

/// What a caller may change.
struct WallFreedom {
  bool rule;
  bool third;
  bool step = false;  ///< it has been chosen already
};

/// The cheapest stable scheme that puts the walls in place, or else the one that comes nearest.
WallScheme pick_wall_scheme(const model::Problem& problem, const Pores& pores, const Survey& survey,
                            WallFreedom freedom);

/// A warning, if the scheme moves the walls by more than 0.05 cells.
std::optional<std::string> moved_walls(const model::Problem& problem, const Survey& survey);

}  // namespace gpmrt::analysis
