#pragma once

#include <optional>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// A time step near the problem's own that has a stable scheme of fourth order, and that divides
/// `end`, which may be infinite. None also if the problem asks for no such scheme, or if
/// `make_fourth_order` refuses it.
std::optional<double> fourth_order_time_step(const model::Problem& problem, double end);

}  // namespace gpmrt::analysis
