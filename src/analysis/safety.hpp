// Whether a scheme is stable over the whole range of a problem's data, and what would make it so.
#pragma once

#include <string>

#include "gpmrt/analysis/survey.hpp"

namespace gpmrt::analysis {

/// The fastest speed times dx, over the least diffusivity or the viscosity.
double cell_peclet(const model::Problem& problem, const std::string& equation,
                   const Survey& survey);

/// Linearly stable with room to spare. A scheme that cannot represent the problem is not.
bool is_safely_stable(const model::Problem& problem, const std::string& equation,
                      const Survey& survey);

/// A sentence that tells what to change in a run that is unstable. Where the analysis sees the
/// instability, it has tried the change.
std::string remedy(const model::Problem& problem, const Survey& survey);

/// For example "use a finer grid, such as 800 x 400 cells".
std::string finer_grid(const model::Domain& domain, double factor);

}  // namespace gpmrt::analysis
