// Evaluates a union of many bodies at the cost of those near each point.
#pragma once

#include "gpmrt/formula/program.hpp"

namespace gpmrt::formula {

/// Sorts places into groups of neighbours, and calls `visit(members, narrowed)` for each. Within
/// `reach` of those places, `narrowed` has the value of `expression`.
void for_each_neighbourhood(Expr expression, const std::vector<Position>& places, double reach,
                            const std::function<void(std::span<const std::size_t>, Expr)>& visit);

/// What a `PointFunction` gives for the expression, or for `derived` of it.
std::vector<double> values_by_neighbourhood(
    Expr expression, const Points& points, const kernel::Kernels& kernels,
    const std::function<Expr(Expr)>& derived = std::identity());

}  // namespace gpmrt::formula
