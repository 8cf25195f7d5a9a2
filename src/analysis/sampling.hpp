// Samples of a problem's cells and surfaces, for looking at its formulas without a grid.
#pragma once

#include <functional>

#include "analysis/obstacle_samples.hpp"
#include "gpmrt/analysis/survey.hpp"

namespace gpmrt::analysis {

using formula::Expr;
using formula::Points;
using Kind = model::Condition::Kind;

using model::ScalarEquation;
/// One for each of a problem's variables.
using Ranges = std::vector<Range>;

inline constexpr int samples_per_axis = 256;

std::vector<double> values_at(Expr value, const Points& points);
Range range_at(Expr value, const Points& points);
Expr length(const model::Vector& vector);

/// How far apart the samples of a window are in their list, if they are neighbours along an axis.
std::size_t pitch_along(const model::Window& window, int axis);
/// The cells that one sample stands for, in a plane across `axis`.
double cells_across(const model::Window& window, int axis);
/// The domain's second longest side, or its only one. A thin periodic layer's thickness is no
/// scale.
double breadth(const model::Domain& domain);

/// The points for whose numbers `keep` holds.
Points subset(const Points& points, const std::function<bool(std::size_t)>& keep);
/// `sample_cells`, without their state.
Points sample_places(const model::Problem& problem, const model::Window& window);
/// `sample_cells`, without the solid ones.
Points fluid_samples(const model::Problem& problem, const model::Window& window);
/// As few of them as `formulas` need: one if they do not vary in space.
Points samples_for(const model::Problem& problem, const model::Vector& formulas,
                   int most = samples_per_axis);
/// The cells beside a side that stand for a patch of it. A part may be small, so it has them all.
model::Window side_window(const model::Problem& problem, int patch);
/// Points on a patch of a side, or the sampled cells of an obstacle that have a fluid sample beside
/// them.
Points surface_samples(const model::Problem& problem, int surface);

/// Times that show what the formulas do between two times: an even spread, and those at which each
/// of their functions of t alone is least and greatest, which finds short pulses.
std::vector<double> telling_times(const model::Vector& formulas, double from, double to);
/// The same from 0 to `end`, which may be infinite.
std::vector<double> sample_times(const model::Vector& formulas, double end);
/// The range of a formula over the points and those times.
Range range_until(Expr value, Points points, double end);

/// Calls `visit(surface, points)` for each patch that has data, at some times up to `end`.
void for_each_surface(const model::Problem& problem, double end,
                      const std::function<void(int, Points&)>& visit);

/// Calls `visit(points)` for the cells, at several times if `laws` change, and for the scalars'
/// boundary values.
void for_each_state(const model::Problem& problem, const model::Vector& laws, double end,
                    const std::function<void(const Points&)>& visit);

/// Some corners of the box that these variables span: all of them, if they are few.
std::vector<std::vector<double>> corners(const Ranges& ranges, const std::vector<int>& variables);

/// Calls `visit(points)` for fewer cells, with one variable at each of some levels that span its
/// range, in turn, and the others at their corners. That is each variable, unless `only` names one.
void for_each_level(const model::Problem& problem, const model::Vector& laws, const Ranges& ranges,
                    double end, const std::function<void(const Points&)>& visit,
                    std::optional<Expr> only = {});
inline constexpr int level_intervals = 32;

/// Calls `visit(formula, points)` for each law or boundary value that depends on the time.
void for_each_changing(const model::Problem& problem,
                       const std::function<void(Expr, Points&)>& visit);

}  // namespace gpmrt::analysis
