#include "solver/boundary/links.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::solver {
namespace {

/// Whether a normal leads back along the link, by more than `least`.
bool opposes(const Position& normal, const model::Velocity& e, double least) {
  return normal[0] * e[0] + normal[1] * e[1] + normal[2] * e[2] < -least;
}

Position unit(const Position& vector) {
  const double length = std::hypot(std::hypot(vector[0], vector[1]), vector[2]);
  return {vector[0] / length, vector[1] / length, vector[2] / length};
}

/// The union of all obstacles, negative inside, at points along links.
class LevelSet {
 public:
  LevelSet(const Block& block, const model::Lattice& lattice)
      : block_(block), lattice_(lattice), function_(formula(block), block.kernels) {}

  std::vector<double> along(const std::vector<CutLink>& links) {
    return function_(wall_points(block_, lattice_, links));
  }

 private:
  static std::vector<Expr> formula(const Block& block) {
    Expr level = block.problem.surfaces.back().inside;
    for (std::size_t k = block.problem.first_obstacle(); k < block.problem.surfaces.size(); ++k) {
      level = min(level, block.problem.surfaces[k].inside);
    }
    return {level};
  }

  const Block& block_;
  const model::Lattice& lattice_;
  formula::PointFunction function_;
};

/// Bisects all links at once. Each comes with a fraction at which it is solid.
void find_fractions(LevelSet& level_set, std::vector<CutLink>& links) {
  constexpr int halvings = 40;
  std::vector<double> lengths;
  for (CutLink& link : links) lengths.push_back(std::exchange(link.fraction, link.fraction / 2));
  for (int k = 2; k <= halvings; ++k) {
    const std::vector<double> levels = level_set.along(links);
    for (std::size_t l = 0; l < links.size(); ++l) {
      links[l].fraction += std::ldexp(levels[l] < 0 ? -lengths[l] : lengths[l], -k);
    }
  }
  // A wall on a cell's face then conserves mass exactly, as a side does.
  for (CutLink& link : links) {
    if (std::abs(link.fraction - 0.5) < 1e-9) link.fraction = 0.5;
  }
}

/// From the level set's gradient at the fluid cell, or along the link where that is no guide.
void find_normals(const Block& block, const model::Lattice& lattice, LevelSet& level_set,
                  std::vector<CutLink>& links) {
  for (int i = 1; i < lattice.size(); ++i) {
    const model::Velocity& e = lattice.velocities[i];
    std::vector<CutLink> probes = links;
    for (CutLink& probe : probes) {
      probe.direction = i;
      probe.fraction =
          block.grid.within_domain(block.grid.ghost_width()).contains(moved(probe.cell, e)) ? 1 : 0;
    }
    const std::vector<double> levels = level_set.along(probes);
    for (std::size_t l = 0; l < links.size(); ++l) {
      for (int axis = 0; axis < 3; ++axis) {
        links[l].normal[axis] += lattice.weights[i] * e[axis] * levels[l];
      }
    }
  }
  for (CutLink& link : links) {
    const model::Velocity& e = lattice.velocities[link.direction];
    link.normal = unit(
        opposes(link.normal, e, 0) ? link.normal : Position{-1.0 * e[0], -1.0 * e[1], -1.0 * e[2]});
  }
}

/// Takes the formula's own gradient where it has one, for the obstacles whose data need a normal.
void refine_normals(const Block& block, const model::Lattice& lattice,
                    std::vector<CutLink>& links) {
  std::map<int, std::vector<CutLink*>> links_of;
  for (CutLink& link : links) links_of[link.obstacle].push_back(&link);
  for (const auto& [obstacle, its_links] : links_of) {
    const model::Surface& surface = block.problem.surfaces[obstacle];
    const bool has_data =
        !std::ranges::all_of(surface.flow.data, &Expr::is_zero) ||
        std::ranges::any_of(block.problem.scalars(), [&](const model::ScalarEquation& scalar) {
          return !surface.of(scalar).data[0].is_zero();
        });
    if (!has_data || surface.inside.depends_on(formula::on_map)) continue;
    std::vector<CutLink> copies;
    for (const CutLink* link : its_links) copies.push_back(*link);
    const std::array gradient{derivative(surface.inside, formula::x()),
                              derivative(surface.inside, formula::y()),
                              derivative(surface.inside, formula::z())};
    const std::vector<double> slopes =
        formula::PointFunction(gradient, block.kernels)(wall_points(block, lattice, copies));
    for (std::size_t l = 0; l < copies.size(); ++l) {
      const model::Velocity& e = lattice.velocities[copies[l].direction];
      const Position normal =
          unit({slopes[l], slopes[copies.size() + l], slopes[2 * copies.size() + l]});
      if (opposes(normal, e, -1e-6)) its_links[l]->normal = normal;
    }
  }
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
  std::vector<CutLink> into_solid;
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
          into_solid.push_back(link);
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
  if (into_solid.empty()) return links;

  LevelSet level_set(block, lattice);
  find_fractions(level_set, into_solid);
  find_normals(block, lattice, level_set, into_solid);
  if (block.problem.walls == model::Walls::tight) refine_normals(block, lattice, into_solid);
  auto located = into_solid.begin();
  for (CutLink& link : links) {
    if (link.obstacle != 0) link = *located++;
  }
  return links;
}

}  // namespace gpmrt::solver
