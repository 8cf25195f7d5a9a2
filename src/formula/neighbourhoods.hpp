// Evaluates a union of many bodies at the cost of those near each point.
#pragma once

#include "formula/interval.hpp"
#include "gpmrt/formula/program.hpp"

namespace gpmrt::formula {

/// Sorts places into groups of neighbours, and calls `visit(members, box)` for each. The box holds
/// all that lies within `reach` of them.
void for_each_neighbourhood(
    const std::vector<Position>& places, double reach,
    const std::function<void(std::span<const std::size_t>, const Box&)>& visit);

/// It is negative or zero where `level` is. Of a union, it narrows to the bodies that a box meets.
Expr with_same_sign(Expr level);

/// What a `PointFunction` gives for the expression, or for `derived` of it.
std::vector<double> values_by_neighbourhood(
    Expr expression, const Points& points, const kernel::Kernels& kernels,
    const std::function<Expr(Expr)>& derived = std::identity());

}  // namespace gpmrt::formula
