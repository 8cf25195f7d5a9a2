// Samples of a problem's cells and surfaces, for looking at its formulas without a grid.
#pragma once

#include <functional>

#include "gpmrt/analysis/survey.hpp"

namespace gpmrt::analysis {

using formula::Expr;
using formula::Points;
using Kind = model::Condition::Kind;

inline constexpr int samples_per_axis = 256;

std::vector<double> values_at(Expr value, const Points& points);
Expr length(const model::Vector& vector);

/// `sample_cells`, without the solid ones.
Points fluid_samples(const model::Problem& problem, const model::Window& window);

/// Calls `visit(surface, points)` for each surface that has data, at some times up to `end`.
void for_each_surface(const model::Problem& problem, double end,
                      const std::function<void(int, Points&)>& visit);

/// Calls `visit(points)` for the cells, at several times if `laws` change, and for the scalar's
/// boundary values.
void for_each_state(const model::Problem& problem, const model::Vector& laws, double end,
                    const std::function<void(const Points&)>& visit);

}  // namespace gpmrt::analysis
