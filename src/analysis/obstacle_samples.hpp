// Where obstacles lie among samples, whether formulas, datasets or triangles give them.
#pragma once

#include "gpmrt/formula/program.hpp"
#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// Negative at the points that lie in the obstacle. For triangles, only the sign has a meaning.
std::vector<double> levels_at(const model::Surface& obstacle, const formula::Points& points);
/// The same for all obstacles.
std::vector<double> levels_at(const model::Problem& problem, const formula::Points& points);

/// Cells that hold all of an obstacle, and a layer around it.
model::Window cells_around(const model::Domain& domain, const model::Surface& obstacle);
/// The samples of `window` among those cells, and the next one on each side.
model::Window cropped(model::Window window, const model::Window& cells);

/// The sampled cells of an obstacle that have a fluid sample beside them.
formula::Points shore_samples(const model::Problem& problem, const model::Surface& obstacle);

}  // namespace gpmrt::analysis
