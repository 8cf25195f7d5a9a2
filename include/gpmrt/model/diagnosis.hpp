#pragma once

#include <optional>
#include <string>

#include "gpmrt/model/system.hpp"

namespace gpmrt::model {

/// The first of the user's formulas that is not finite at a point, or else the first requirement
/// that fails there. `when` ends the description of the place, as in " at step 5". A formula that
/// fails at the start is bad input; later, it ends the run as a divergence.
std::optional<Error> diagnose(const Problem& problem, const std::vector<Requirement>& requirements,
                              const formula::Point& point, const std::string& when = "");

/// Finite where `diagnose` finds nothing.
Vector start_checks(const Problem& problem, const std::vector<Requirement>& requirements);

}  // namespace gpmrt::model
