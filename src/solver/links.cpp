#include "solver/links.hpp"

#include <cmath>

namespace gpmrt::solver {
namespace {

/// The union of all obstacles, negative inside, at points along links. Maps are linear along a
/// link.
class LevelSet {
 public:
  LevelSet(const Block& block, const model::Lattice& lattice)
      : block_(block), lattice_(lattice), function_(formula(block), block.kernels) {}

  std::vector<double> along(const std::vector<CutLink>& links) {
    formula::Points points;
    points.maps.resize(block_.maps().planes());
    for (const CutLink& link : links) {
      const model::Velocity& e = lattice_.velocities[link.direction];
      const auto [x, y] =
          point_near(block_, link.x, link.y, {link.fraction * e[0], link.fraction * e[1]});
      points.x.push_back(x);
      points.y.push_back(y);
      for (int k = 0; k < block_.maps().planes(); ++k) {
        const double here = block_.maps().row(k, link.y)[link.x];
        const double there = block_.maps().row(k, link.y + e[1])[link.x + e[0]];
        points.maps[k].push_back(here + link.fraction * (there - here));
      }
    }
    return function_(points);
  }

 private:
  static std::vector<Expr> formula(const Block& block) {
    Expr level = block.problem.surfaces.back().inside;
    for (std::size_t k = model::side_count; k < block.problem.surfaces.size(); ++k) {
      level = min(level, block.problem.surfaces[k].inside);
    }
    return {level};
  }

  const Block& block_;
  const model::Lattice& lattice_;
  formula::PointFunction function_;
};

/// Bisects all links at once.
void find_fractions(LevelSet& level_set, std::vector<CutLink>& links) {
  constexpr int halvings = 40;
  for (int k = 2; k <= halvings; ++k) {
    const std::vector<double> levels = level_set.along(links);
    for (std::size_t l = 0; l < links.size(); ++l) {
      links[l].fraction += std::ldexp(levels[l] < 0 ? -1 : 1, -k);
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
      probe.fraction = block.grid.within_domain(block.grid.ghost_width())
                               .contains(probe.x + e[0], probe.y + e[1])
                           ? 1
                           : 0;
    }
    const std::vector<double> levels = level_set.along(probes);
    for (std::size_t l = 0; l < links.size(); ++l) {
      for (int axis = 0; axis < 2; ++axis) {
        links[l].normal[axis] += lattice.weights[i] * e[axis] * levels[l];
      }
    }
  }
  for (CutLink& link : links) {
    const model::Velocity& e = lattice.velocities[link.direction];
    auto& [nx, ny] = link.normal;
    if (!(nx * e[0] + ny * e[1] < 0)) link.normal = {-1.0 * e[0], -1.0 * e[1]};
    const double length = std::hypot(nx, ny);
    link.normal = {nx / length, ny / length};
  }
}

}  // namespace

std::array<double, 2> point_near(const Block& block, int x, int y,
                                 const std::array<double, 2>& offset) {
  const model::Domain& domain = block.problem.domain;
  std::array<double, 2> point{};
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    double cells = block.grid.global_index(axis, axis == 0 ? x : y) + 0.5 + offset[axis];
    if (domain.periodic[axis]) cells -= domain.cells[axis] * std::floor(cells / domain.cells[axis]);
    point[axis] = domain.lower[axis] + cells * domain.dx;
  }
  return point;
}

std::vector<CutLink> find_cut_links(const Block& block, const model::Lattice& lattice) {
  const grid::Grid& grid = block.grid;
  const Rect updated = grid.within_domain(grid.ghost_width() - 1);
  const Rect inside = grid.within_domain(grid.ghost_width());
  const grid::Spans near = grid::Spans(grid.grown(updated, 1))
                               .without(block.fluid())
                               .dilated(1, updated)
                               .without(block.solid());

  std::vector<CutLink> links;
  std::vector<CutLink> into_solid;
  near.for_each(updated, [&](const Rect& run) {
    for (int x = run.x0; x < run.x1; ++x) {
      for (int i = 1; i < lattice.size(); ++i) {
        const int next_x = x + lattice.velocities[i][0];
        const int next_y = run.y0 + lattice.velocities[i][1];
        if (block.is_fluid(next_x, next_y)) continue;
        CutLink link{{.direction = i}, x, run.y0};
        if (next_x < inside.x0 || next_x >= inside.x1) link.sides[0] = next_x < x ? 0 : 1;
        if (next_y < inside.y0 || next_y >= inside.y1) link.sides[1] = next_y < run.y0 ? 2 : 3;
        if (inside.contains(next_x, next_y)) {
          link.obstacle = block.obstacle_at(next_x, next_y);
          into_solid.push_back(link);
        }
        links.push_back(link);
      }
    }
  });
  if (into_solid.empty()) return links;

  LevelSet level_set(block, lattice);
  find_fractions(level_set, into_solid);
  find_normals(block, lattice, level_set, into_solid);
  auto located = into_solid.begin();
  for (CutLink& link : links) {
    if (link.obstacle != 0) link = *located++;
  }
  return links;
}

}  // namespace gpmrt::solver
