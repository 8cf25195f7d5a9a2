#include "solver/boundary/links.hpp"

#include <algorithm>
#include <cmath>

#include "solver/boundary/wall_search.hpp"

namespace gpmrt::solver {
namespace {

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
  points.maps.resize(block.maps().planes());
  for (const CutLink& link : links) {
    const model::Velocity& e = lattice.velocities[link.direction];
    points.add(point_near(block, link.cell,
                          {link.fraction * e[0], link.fraction * e[1], link.fraction * e[2]}));
    const Cell next = moved(link.cell, e);
    for (int k = 0; k < block.maps().planes(); ++k) {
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
    double cells = block.grid.global_index(axis, cell[axis]) + 0.5 + offset[axis];
    if (domain.periodic[axis]) cells -= domain.cells[axis] * std::floor(cells / domain.cells[axis]);
    point[axis] = domain.lower[axis] + cells * domain.dx;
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

std::vector<CutLink> find_cut_links(const Block& block, const model::Lattice& lattice) {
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
  if (block.problem.has_obstacles()) locate_walls(block, lattice, links);
  return links;
}

}  // namespace gpmrt::solver
