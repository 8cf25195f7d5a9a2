#include "solver/boundary/links.hpp"

#include <algorithm>
#include <cmath>

#include "model/laws.hpp"
#include "solver/boundary/wall_search.hpp"

namespace gpmrt::solver {
namespace {

/// At `offset` cells from the centre of the domain's cell `index`, wrapped into the domain.
inline double coordinate_near(const model::Domain& domain, int axis, int index, double offset) {
  const double count = domain.cells[axis];
  double cells = index + 0.5 + offset;
  if (domain.periodic[axis] && (cells < 0 || cells >= count)) {
    cells -= count * std::floor(cells / count);
  }
  return domain.lower[axis] + cells * domain.dx;
}

void find_parts(const Block& block, const model::Velocity& e, CutLink& link) {
  const bool is_corner = std::ranges::count_if(link.sides, [](int side) { return side >= 0; }) > 1;
  for (int axis = 0; axis < block.problem.domain.dimensions; ++axis) {
    const int side = link.sides[axis];
    if (side < 0) continue;
    link.parts[axis] = patch_at(block, side, link.cell);
    if (is_corner) continue;
    model::Velocity along = e;
    along[axis] = 0;
    link.image_part = patch_at(block, side, moved(link.cell, along));
  }
}

/// A link that a mirror side sends into an obstacle is that obstacle's. A symmetric body meets the
/// side at a right angle, so the link is cut where its cell's link along the side is.
void follow_mirrors(const Block& block, const model::Species& species,
                    std::vector<CutLink>& links) {
  const model::Lattice& lattice = species.lattice;
  for (auto first = links.begin(); first != links.end();) {
    const std::span of_cell(first, std::find_if(first, links.end(), [&](const CutLink& link) {
                              return link.cell != first->cell;
                            }));
    first += std::ssize(of_cell);
    for (CutLink& link : of_cell) {
      if (std::ranges::count(link.sides, -1) != 2) continue;
      const int side = std::ranges::max(link.sides);
      model::Velocity along = lattice.velocities[link.direction];
      along[side / 2] = 0;
      const auto flat = std::ranges::find(of_cell, lattice.index_of(along), &CutLink::direction);
      if (flat == of_cell.end() || flat->obstacle == 0) continue;
      if (!model::is_mirror(block.problem, species, side)) continue;
      link.obstacle = flat->obstacle;
      link.fraction = flat->fraction;
      link.normal = flat->normal;
    }
  }
}

}  // namespace

formula::Point face_centre(const Block& block, int side, const Cell& cell) {
  const model::Domain& domain = block.problem.domain;
  formula::Point point = block.point(cell);
  Position place = point.place();
  place[side / 2] = domain.lower[side / 2] + side % 2 * domain.length(side / 2);
  point.move_to(place);
  return point;
}

int patch_at(const Block& block, int side, const Cell& cell) {
  const std::vector<int> patches = block.problem.patches_of(side);
  const formula::Point centre = face_centre(block, side, cell);
  return *std::find_if(patches.begin(), patches.end() - 1, [&](int patch) {
    return evaluate(block.problem.patch(patch).where, centre) != 0;
  });
}

model::BoundaryRules::Barrier barrier_around(const Block& block, const Cell& cell) {
  return [&block, cell](const model::Velocity& from, const model::Velocity& to) {
    return block.barrier(moved(cell, from), moved(to, from, -1));
  };
}

formula::Points wall_points(const Block& block, const model::Lattice& lattice,
                            const std::vector<CutLink>& links) {
  const Rect known = block.grid.within_domain(block.grid.ghost_width());
  formula::Points points;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double>& values = points.along(axis) = std::vector<double>(links.size());
    if (axis >= block.problem.domain.dimensions) continue;
    int index = 0;
    for (std::size_t l = 0; l < links.size(); ++l) {
      const CutLink& link = links[l];
      if (l == 0 || link.cell[axis] != links[l - 1].cell[axis]) {
        index = block.grid.global_index(axis, link.cell[axis]);
      }
      values[l] = coordinate_near(block.problem.domain, axis, index,
                                  link.fraction * lattice.velocities[link.direction][axis]);
    }
  }
  points.maps.resize(block.maps().planes());
  for (int k = 0; k < block.maps().planes(); ++k) {
    for (const CutLink& link : links) {
      const Cell next = moved(link.cell, lattice.velocities[link.direction]);
      const double here = *block.maps().at(k, link.cell);
      const double there = known.contains(next) ? *block.maps().at(k, next) : here;
      points.maps[k].push_back(here + link.fraction * (there - here));
    }
  }
  return points;
}

Position point_near(const Block& block, const Cell& cell, const Position& offset) {
  const model::Domain& domain = block.problem.domain;
  Position point{};
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    point[axis] =
        coordinate_near(domain, axis, block.grid.global_index(axis, cell[axis]), offset[axis]);
  }
  return point;
}

grid::Spans near_boundaries(const Block& block, int layers) {
  const grid::Grid& grid = block.grid;
  const Rect known = grid.within_domain(grid.ghost_width());
  const int beyond = grid.ghost_width() + layers;
  const grid::Spans open = grid::Spans(grid.within_domain(beyond)).without(block.solid());
  const grid::Spans far =
      grid::Spans(known)
          .without(
              grid::Spans(grid.grown(grid.owned(), beyond)).without(open).dilated(layers, known))
          .without(block.crossings().cells().dilated(layers - 1, known));
  return grid::Spans(known).without(far);
}

std::vector<CutLink> find_cut_links(const Block& block, const model::Species& species) {
  const model::Lattice& lattice = species.lattice;
  const grid::Grid& grid = block.grid;
  const Rect updated = grid.within_domain(grid.ghost_width() - 1);
  const Rect inside = grid.within_domain(grid.ghost_width());
  const grid::Spans near = near_boundaries(block, 1).without(block.solid());

  std::vector<CutLink> links;
  near.for_each(updated, [&](const Rect& run) {
    run.for_each_cell([&](const Cell& cell) {
      for (int i = 1; i < lattice.size(); ++i) {
        const int barrier = block.barrier(cell, lattice.velocities[i]);
        if (barrier == model::BoundaryRules::open) continue;
        CutLink link{{.direction = i}, cell};
        if (barrier >= block.problem.first_obstacle()) {
          const auto crossing = block.crossings().along(cell, lattice.velocities[i]);
          link.obstacle = barrier;
          link.fraction = crossing ? crossing->solid_at : 1;
        } else {
          const Cell next = moved(cell, lattice.velocities[i]);
          for (int axis = 0; axis < lattice.dimensions; ++axis) {
            if (next[axis] < inside.first()[axis]) link.sides[axis] = 2 * axis;
            if (next[axis] >= inside.beyond()[axis]) link.sides[axis] = 2 * axis + 1;
          }
          if (!block.problem.side_parts.empty()) find_parts(block, lattice.velocities[i], link);
        }
        links.push_back(link);
      }
    });
  });
  if (!block.problem.has_obstacles()) return links;
  locate_walls(block, lattice, links);
  if (block.problem.walls == model::Walls::tight) follow_mirrors(block, species, links);
  return links;
}

}  // namespace gpmrt::solver
