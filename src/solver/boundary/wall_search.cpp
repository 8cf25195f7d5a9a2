// Where links meet obstacles: by rays for triangles, and by bisection for formulas and datasets.
#include "solver/boundary/wall_search.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "formula/neighbourhoods.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "model/mesh.hpp"

namespace gpmrt::solver {
namespace {

/// The union of the formulas, negative inside, where some links have their fractions.
using LevelSet = std::function<std::vector<double>(const std::vector<CutLink>&)>;

/// A wall on a cell's face then conserves mass exactly, as a side does.
double snapped_to_face(double fraction, double tolerance) {
  return std::abs(fraction - 0.5) < tolerance ? 0.5 : fraction;
}

Position unit(const Position& v) {
  const double length = std::hypot(std::hypot(v[0], v[1]), v[2]);
  return {v[0] / length, v[1] / length, v[2] / length};
}

Position against(const model::Velocity& e) { return unit({-1.0 * e[0], -1.0 * e[1], -1.0 * e[2]}); }

double along_link(const Position& v, const model::Velocity& e) {
  return v[0] * e[0] + v[1] * e[1] + v[2] * e[2];
}

/// A link through a periodic side is two rays, each in its own cell's coordinates.
std::optional<model::Mesh::Entry> cast_ray(const Block& block, const model::Mesh& mesh,
                                           const Cell& cell, const model::Velocity& e) {
  const model::Domain& domain = block.problem.domain;
  const Cell next = moved(cell, e);
  const bool has_end = block.grid.within_domain(block.grid.ghost_width()).contains(next);
  const Position from = block.centre(cell);
  const Position to = block.centre(has_end ? next : cell);
  Position leaving = from;
  Position arriving = to;
  bool is_whole = has_end;
  for (int axis = 0; axis < 3; ++axis) {
    leaving[axis] += e[axis] * domain.dx / 2;
    arriving[axis] -= e[axis] * domain.dx / 2;
    is_whole = is_whole && std::abs(arriving[axis] - leaving[axis]) < domain.dx / 2;
  }
  if (is_whole) return mesh.entry(from, to);
  if (const auto entry = mesh.entry(from, leaving)) return {{entry->share / 2, entry->normal}};
  if (!has_end) return std::nullopt;
  if (mesh.is_solid(arriving)) return {{0.5, against(e)}};
  if (const auto entry = mesh.entry(arriving, to)) return {{(1 + entry->share) / 2, entry->normal}};
  return std::nullopt;
}

/// Gives the link the first triangle that it meets, unless a formula is known to be solid earlier.
/// Only links on triangles leave with a normal.
void meet_meshes(const Block& block, const std::vector<const model::Mesh*>& meshes,
                 const model::Velocity& e, CutLink& link) {
  const bool ends_in_mesh = block.problem.surfaces[link.obstacle].mesh != nullptr;
  double nearest = ends_in_mesh ? HUGE_VAL : link.fraction;
  if (ends_in_mesh) link.normal = against(e);
  for (const model::Mesh* mesh : meshes) {
    const auto entry = cast_ray(block, *mesh, link.cell, e);
    if (!entry || entry->share >= nearest) continue;
    nearest = entry->share;
    link.fraction = snapped_to_face(nearest, 2 * mesh->skin() / block.problem.domain.dx);
    link.normal = entry->normal;
  }
}

/// Bisects all links at once.
void find_fractions(const LevelSet& level_set, std::vector<CutLink>& links) {
  constexpr int halvings = 40;
  std::vector<double> steps;
  for (CutLink& link : links) steps.push_back(link.fraction /= 2);
  for (int k = 2; k <= halvings; ++k) {
    const std::vector<double> levels = level_set(links);
    for (std::size_t l = 0; l < links.size(); ++l) {
      steps[l] /= 2;
      links[l].fraction += levels[l] < 0 ? -steps[l] : steps[l];
    }
  }
  for (CutLink& link : links) link.fraction = snapped_to_face(link.fraction, 1e-9);
}

/// From the level set's gradient at the fluid cell, or along the link where that is no guide.
void find_normals(const Block& block, const model::Lattice& lattice, const LevelSet& level_set,
                  std::vector<CutLink>& links) {
  const Rect known = block.grid.within_domain(block.grid.ghost_width());
  std::vector<CutLink> probes;
  std::ranges::unique_copy(links, std::back_inserter(probes), {}, &CutLink::cell);
  std::vector<Position> gradients(probes.size());
  for (int i = 1; i < lattice.size(); ++i) {
    const model::Velocity& e = lattice.velocities[i];
    for (CutLink& probe : probes) {
      probe.direction = i;
      probe.fraction = known.contains(moved(probe.cell, e)) ? 1 : 0;
    }
    const std::vector<double> levels = level_set(probes);
    for (std::size_t p = 0; p < probes.size(); ++p) {
      for (int axis = 0; axis < 3; ++axis) {
        gradients[p][axis] += lattice.weights[i] * e[axis] * levels[p];
      }
    }
  }
  std::size_t p = 0;
  for (CutLink& link : links) {
    if (link.cell != probes[p].cell) ++p;
    const model::Velocity& e = lattice.velocities[link.direction];
    link.normal = along_link(gradients[p], e) < 0 ? unit(gradients[p]) : against(e);
  }
}

/// Takes the formula's own gradient where it has one, for the obstacles whose data need a normal.
void refine_normals(const Block& block, const model::Lattice& lattice,
                    std::vector<CutLink>& links) {
  std::map<int, std::vector<CutLink*>> links_of;
  for (CutLink& link : links) {
    if (link.obstacle != 0) links_of[link.obstacle].push_back(&link);
  }
  for (const auto& [obstacle, its_links] : links_of) {
    const model::Surface& surface = block.problem.surfaces[obstacle];
    const bool has_data =
        !std::ranges::all_of(surface.flow.data, &Expr::is_zero) ||
        std::ranges::any_of(block.problem.scalars(), [&](const model::ScalarEquation& scalar) {
          return !surface.of(scalar).data[0].is_zero();
        });
    if (!has_data || surface.mesh || surface.inside.depends_on(formula::on_map)) continue;
    std::vector<CutLink> copies;
    for (const CutLink* link : its_links) copies.push_back(*link);
    const formula::Points points = wall_points(block, lattice, copies);
    std::array<std::vector<double>, 3> slopes;
    for (int axis = 0; axis < 3; ++axis) {
      slopes[axis] = formula::values_by_neighbourhood(
          surface.inside, points, block.kernels,
          [&](Expr near) { return derivative(near, formula::coordinate(axis)); });
    }
    for (std::size_t l = 0; l < copies.size(); ++l) {
      const Position normal = unit({slopes[0][l], slopes[1][l], slopes[2][l]});
      if (along_link(normal, lattice.velocities[copies[l].direction]) < 1e-6) {
        its_links[l]->normal = normal;
      }
    }
  }
}

/// Bisects some links, but leaves those that reach a triangle while still outside all formulas.
void meet_formulas(const Block& block, const model::Lattice& lattice, const LevelSet& level_set,
                   std::vector<CutLink*> targets) {
  std::ranges::sort(targets);  // the links of a cell then follow each other
  std::vector<CutLink> links;
  for (const CutLink* target : targets) links.push_back(*target);
  const std::vector<double> levels = level_set(links);
  links.clear();
  std::size_t kept = 0;
  for (std::size_t l = 0; l < targets.size(); ++l) {
    const Position& normal = targets[l]->normal;
    if (normal != Position{} && !(levels[l] < 0)) continue;
    links.push_back(*targets[l]);
    targets[kept++] = targets[l];
  }
  find_fractions(level_set, links);
  find_normals(block, lattice, level_set, links);
  for (std::size_t l = 0; l < kept; ++l) *targets[l] = links[l];
}

bool is_at_periodic_side(const Block& block, const Cell& cell) {
  const model::Domain& domain = block.problem.domain;
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    const int index = block.grid.global_index(axis, cell[axis]);
    if (domain.periodic[axis] && (index == 0 || index == domain.cells[axis] - 1)) return true;
  }
  return false;
}

}  // namespace

void locate_walls(const Block& block, const model::Lattice& lattice, std::vector<CutLink>& links) {
  const model::Problem& problem = block.problem;
  std::vector<const model::Mesh*> meshes;
  for (const model::Surface& surface : problem.surfaces) {
    if (surface.mesh) meshes.push_back(surface.mesh.get());
  }
  const Expr level = model::union_of_formulas(problem);
  // A link at a periodic side sees two places that lie far apart.
  std::vector<CutLink*> wrapping;
  std::vector<CutLink*> others;
  std::vector<Position> centres;
  for (CutLink& link : links) {
    if (link.obstacle == 0) continue;
    if (!meshes.empty()) meet_meshes(block, meshes, lattice.velocities[link.direction], link);
    if (level.is_constant()) continue;
    if (is_at_periodic_side(block, link.cell)) {
      wrapping.push_back(&link);
    } else {
      others.push_back(&link);
      centres.push_back(block.centre(link.cell));
    }
  }

  const auto meet_nearby = [&](std::span<const std::size_t> members, Expr narrowed) {
    formula::PointFunction function({&narrowed, 1}, block.kernels);
    std::vector<CutLink*> group;
    for (const std::size_t k : members) group.push_back(others[k]);
    meet_formulas(
        block, lattice,
        [&](const auto& some) { return function(wall_points(block, lattice, some)); }, group);
  };
  formula::for_each_neighbourhood(level, centres, 1.01 * problem.domain.dx, meet_nearby);
  const auto anywhere = [&](const std::vector<CutLink>& some) {
    return formula::values_by_neighbourhood(level, wall_points(block, lattice, some),
                                            block.kernels);
  };
  if (!wrapping.empty()) meet_formulas(block, lattice, anywhere, wrapping);
  if (problem.walls == model::Walls::tight) refine_normals(block, lattice, links);
}

}  // namespace gpmrt::solver
