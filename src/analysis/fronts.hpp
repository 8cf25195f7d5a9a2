#pragma once

#include <optional>
#include <string>

#include "gpmrt/analysis/survey.hpp"

namespace gpmrt::analysis {

/// A warning, if a nonlinear flux will steepen phi by the time `end` into a front that is thinner
/// than the grid can hold. Such a front may move at a wrong speed, and still look sound.
std::optional<std::string> unresolved_front(const model::Problem& problem,
                                            const model::ScalarEquation& scalar,
                                            const Survey& survey, double end);

}  // namespace gpmrt::analysis
