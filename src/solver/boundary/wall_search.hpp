#pragma once

#include "solver/boundary/links.hpp"

namespace gpmrt::solver {

/// Finds the fraction and the normal of each link that meets an obstacle. It comes with a fraction
/// at which it is solid.
void locate_walls(const Block& block, const model::Lattice& lattice, std::vector<CutLink>& links);

}  // namespace gpmrt::solver
