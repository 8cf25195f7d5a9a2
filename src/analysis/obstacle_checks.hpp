// Obstacles that the grid does not hold as the case means them.
#pragma once

#include <string>
#include <vector>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// Warnings for a solid that a periodic side cuts off, and for one that is thinner than a cell.
std::vector<std::string> obstacle_warnings(const model::Problem& problem);

}  // namespace gpmrt::analysis
