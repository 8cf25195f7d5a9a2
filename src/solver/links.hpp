#pragma once

#include <array>
#include <vector>

#include "gpmrt/model/boundary_rules.hpp"
#include "solver/block.hpp"

namespace gpmrt::solver {

/// A link from a fluid cell that meets a solid or crosses a side.
struct CutLink : model::LinkGeometry {
  int x = 0;
  int y = 0;
};

/// The cells up to `layers` from a wall or a side, where those with a cut link are the first layer,
/// and the solid cells themselves.
grid::Spans near_boundaries(const Block& block, int layers);

/// The cut links of every cell that a rank updates, ghosts included, ordered by row and column.
std::vector<CutLink> find_cut_links(const Block& block, const model::Lattice& lattice);

/// The centre of the face of cell (x, y) that lies on a side, with the cell's maps.
formula::Point face_centre(const Block& block, int side, int x, int y);
/// The patch that this face belongs to.
int patch_at(const Block& block, int side, int x, int y);

/// What cuts the links around cell (x, y).
model::BoundaryRules::Barrier barrier_around(const Block& block, int x, int y);

/// The points at which links meet their surfaces. Maps are linear along a link.
formula::Points wall_points(const Block& block, const model::Lattice& lattice,
                            const std::vector<CutLink>& links);

/// The point at `offset`, in cells, from the centre of cell (x, y), wrapped into the domain.
std::array<double, 2> point_near(const Block& block, int x, int y,
                                 const std::array<double, 2>& offset);

}  // namespace gpmrt::solver
