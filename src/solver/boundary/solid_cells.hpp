// Finds an obstacle's cells without looking at all the others.
#pragma once

#include <functional>

#include "gpmrt/grid/rect.hpp"
#include "model/shape.hpp"

namespace gpmrt::solver {

class Block;

/// Halves the cells that a block knows, down to pieces of at most `most_cells`, and drops each part
/// whose box is not `wanted`. A piece is visited with the quickest shape that holds in it.
void for_each_piece(const Block& block, model::Shape& shape, std::size_t most_cells,
                    const std::function<bool(model::Shape&, const model::Shape::Box&)>& wanted,
                    const std::function<void(model::Shape&, const grid::Rect&)>& visit);

/// Visits the known cells whose centres lie in the obstacle. It does not communicate.
void for_each_solid_cell(const Block& block, const model::Surface& obstacle,
                         const std::function<void(const Cell&)>& visit);

}  // namespace gpmrt::solver
