// The values that a problem's scalars are given, and those that they may take.
#pragma once

#include "analysis/sampling.hpp"

namespace gpmrt::analysis {

Range boundary_values(const model::Problem& problem, const ScalarEquation& scalar, double end);
/// With the initial ones.
Range given_values(const model::Problem& problem, const ScalarEquation& scalar, double end);
/// Those of all scalars, and a fluid at rest.
Ranges given_ranges(const model::Problem& problem, double end);

/// For how long what a source gives builds up, before diffusion takes it to a boundary.
double time_to_build_up(const model::Problem& problem, const ScalarEquation& scalar,
                        double diffusivity, double end);

/// An estimate of how far the given fluxes, and the sources that use no other variable, widen
/// `given` by the time `end`. There is a diffusivity for each scalar.
Ranges reachable_values(const model::Problem& problem, const Ranges& given,
                        const std::vector<double>& diffusivities, double end);

}  // namespace gpmrt::analysis
