#pragma once

#include <array>
#include <vector>

#include "gpmrt/model/boundary_rules.hpp"
#include "solver/block.hpp"

namespace gpmrt::solver {

/// A link from a fluid cell that meets a solid or crosses a side.
struct CutLink : model::LinkGeometry {
  Cell cell{};
};

/// The cells up to `layers` from a wall or a side, where those with a cut link are the first layer,
/// and the solid cells themselves.
grid::Spans near_boundaries(const Block& block, int layers);

/// The cut links of every cell that a rank updates, ghosts included, in the order of the cells.
std::vector<CutLink> find_cut_links(const Block& block, const model::Species& species);

/// The centre of the face of a cell that lies on a side, with the cell's maps.
formula::Point face_centre(const Block& block, int side, const Cell& cell);
/// The patch that this face belongs to.
int patch_at(const Block& block, int side, const Cell& cell);

/// What cuts the links around a cell.
model::BoundaryRules::Barrier barrier_around(const Block& block, const Cell& cell);

/// The points at which links meet their surfaces. Maps are linear along a link.
formula::Points wall_points(const Block& block, const model::Lattice& lattice,
                            const std::vector<CutLink>& links);

/// The point at `offset`, in cells, from the centre of a cell, wrapped into the domain.
Position point_near(const Block& block, const Cell& cell, const Position& offset);

}  // namespace gpmrt::solver
