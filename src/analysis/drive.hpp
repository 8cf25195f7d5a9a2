// What forces, pressures and inlets may do to a flow, from the laws of channels and of free fall.
#pragma once

#include "analysis/sampling.hpp"

namespace gpmrt::analysis {

struct Drive {
  double speed = 0;
  double pressure = 0;  ///< the spread of the carried pressure, over the density
  Range viscosities;
  double viscosity = 0;   ///< a typical one beside the walls
  double shear_rate = 0;  ///< the same
};

/// `reach` has the values that the laws may see, and `speed` is the largest that is given.
Drive estimate_drive(const model::Problem& problem, const Ranges& reach, double speed, double end);

}  // namespace gpmrt::analysis
