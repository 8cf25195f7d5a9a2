// Where a flow's scheme puts its walls, from the steady flow in a slit as wide as its pores.
#pragma once

#include <cmath>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// Lengths in cells, from some rows and columns of the grid. Infinite if nothing holds the flow.
struct Pores {
  double gap = HUGE_VAL;    ///< the usual distance from one wall to the next
  double width = HUGE_VAL;  ///< that, or the size of the bodies if it is less
  /// The root mean square of q, the share of a link in the fluid, at walls that run along an axis.
  double straight_fraction = 0.5;
  double curved_share = 0;  ///< of the walls: those whose q changes from one link to the next
};

Pores measure_pores(const model::Problem& problem);

/// How far, in cells, the flow's rates and wall rule move the walls of a slit into the solid.
double wall_shift(const model::Problem& problem, const Pores& pores);

}  // namespace gpmrt::analysis
