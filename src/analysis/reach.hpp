// The values that a problem's scalar is given, and those that it may take.
#pragma once

#include "analysis/sampling.hpp"

namespace gpmrt::analysis {

Range boundary_values(const model::Problem& problem, double end);
/// With the initial ones.
Range given_values(const model::Problem& problem, double end);

/// An estimate of how far the source and the given fluxes widen `given` by the time `end`.
Range reachable_values(const model::Problem& problem, const Range& given, double diffusivity,
                       double end);

}  // namespace gpmrt::analysis
