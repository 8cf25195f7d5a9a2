// Schemes of fourth order for d/dt phi + u.grad phi = div(kappa grad phi), with constant u and
// kappa, the consistent start and dt proportional to dx^2. D1Q3 needs only the right rates and rest
// weight. D2Q9 gets a whole collision, from a search.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// For D1Q3, with the "moment" correction.
struct FourthOrder {
  double s1;
  double s2;
  double w0;
};

/// The root with both rates in (0, 2) and w0 in (0, 1), for epsilon = kappa dt / dx^2. Of several,
/// the one whose rates lie nearest 1.
std::optional<FourthOrder> fourth_order_parameters(const model::Propagation& propagation,
                                                   double epsilon);

/// The intervals of epsilon that have such a root.
std::vector<std::array<double, 2>> fourth_order_ranges(const model::Propagation& propagation);

/// Sets the scalar's weights and bulk rate, or in two dimensions its `rates.map`, unless that is
/// of fourth order already. Throws with the reason why none will do.
void make_fourth_order(model::Problem& problem);

}  // namespace gpmrt::analysis
