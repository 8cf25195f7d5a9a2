// What forces, pressures and inlets may do to a flow, from the laws of channels and of free fall.
#pragma once

#include "analysis/sampling.hpp"

namespace gpmrt::analysis {

struct Drive {
  double speed = 0;
  double pressure = 0;  ///< the spread of the carried pressure, over the density
};

/// `phi` has the values that the acceleration may see.
Drive estimate_drive(const model::Problem& problem, const Range& phi, double end);

}  // namespace gpmrt::analysis
