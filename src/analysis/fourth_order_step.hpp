#pragma once

#include <optional>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// A time step near the problem's own that has a stable scheme of fourth order, and that divides
/// `end`, which may be infinite. None also for a problem that `make_fourth_order` refuses.
std::optional<double> fourth_order_time_step(const model::Problem& problem, double end);

}  // namespace gpmrt::analysis
