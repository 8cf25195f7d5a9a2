#include "solver/monitor/probe.hpp"

#include <algorithm>
#include <cmath>

#include "model/mesh.hpp"
#include "model/shape.hpp"

namespace gpmrt::solver {

Interpolation::Interpolation(const Block& block, const Probe& probe, WallCells wall_cells)
    : block_(block), at_(probe.at) {
  const int dimensions = block.problem.domain.dimensions;
  const std::vector<Node> corners = nodes_within(1);
  if (block.problem.has_obstacles()) refuse_if_solid(probe, corners);
  nodes_ = fluid_among(corners);
  const auto is_joined_to_all = [&](const Node& node) {
    return std::ranges::none_of(nodes_, [&](const Node& other) { return node.is_cut_from(other); });
  };
  if (nodes_.size() == 1U << dimensions && std::ranges::all_of(nodes_, is_joined_to_all)) return;

  const int quadratic = (dimensions + 1) * (dimensions + 2) / 2;
  if (wall_cells == WallCells::avoided) {
    constexpr double most_magnification = 20;  // a straight wall gives 12
    nodes_ = fitted(surrounded(joined_to_nearest(fluid_among(nodes_within(5)))), quadratic);
    double magnification = 0;
    for (const Node& node : nodes_) magnification += std::abs(node.weight);
    if (!nodes_.empty() && magnification < most_magnification) return;
  }
  // The degree drops where the nodes cannot fix a quadratic.
  const std::vector<Node> nearby = joined_to_nearest(fluid_among(nodes_within(3)));
  for (const int terms : {quadratic, 1 + dimensions, 1}) {
    nodes_ = fitted(nearby, terms);
    if (!nodes_.empty()) return;
  }
  throw block.problem.error(
      probe.key + ".at",
      fmt::format("probe '{}' has only solid cells around it. Move it into the fluid", probe.name));
}

bool Interpolation::Node::is_cut_from(const Node& other) const {
  return std::ranges::any_of(std::array{0, 1, 2}, [&](int axis) {
    Position middle = offset;
    const bool is_before = offset[axis] < other.offset[axis];
    middle[axis] += is_before ? 0.5 : -0.5;
    return other.distance_to(middle) < 0.6 && (is_before ? is_cut : other.is_cut)[axis];
  });
}

/// Whether a solid lies between the probe and the node. A dataset has none between its cells.
bool Interpolation::is_hidden(const Node& node) const {
  const model::Problem& problem = block_.problem;
  const model::Shape::Place place{at_[0] + node.offset[0] * problem.domain.dx,
                                  at_[1] + node.offset[1] * problem.domain.dx,
                                  at_[2] + node.offset[2] * problem.domain.dx};
  return std::any_of(problem.surfaces.begin() + problem.first_obstacle(), problem.surfaces.end(),
                     [&](const model::Surface& obstacle) {
                       return !obstacle.inside.depends_on(formula::on_map) &&
                              model::Shape(obstacle).solid_between({at_[0], at_[1], at_[2]}, place);
                     });
}

/// Leaves out the fluid beyond a thin wall.
std::vector<Interpolation::Node> Interpolation::joined_to_nearest(std::vector<Node> nodes) const {
  if (nodes.empty()) return nodes;
  std::ranges::stable_sort(nodes, {}, [](const Node& node) { return node.distance_to({}); });
  if (std::ranges::any_of(nodes,
                          [](const Node& node) { return node.is_cut != std::array<bool, 3>{}; })) {
    const auto seen =
        std::ranges::find_if(nodes, [&](const Node& node) { return !is_hidden(node); });
    if (seen != nodes.end()) std::iter_swap(nodes.begin(), seen);
  }
  auto end = nodes.begin() + 1;
  for (auto reached = nodes.begin(); reached != end; ++reached) {
    end = std::stable_partition(end, nodes.end(), [&](const Node& node) {
      return node.distance_to(reached->offset) < 1.2 && !node.is_cut_from(*reached);
    });
  }
  return {nodes.begin(), end};
}

/// The nodes whose neighbours, diagonal ones included, are all nodes too.
std::vector<Interpolation::Node> Interpolation::surrounded(const std::vector<Node>& nodes) const {
  const int all = block_.problem.domain.dimensions == 3 ? 27 : 9;
  std::vector<Node> inner;
  for (const Node& node : nodes) {
    const auto is_beside = [&](const Node& other) { return other.distance_to(node.offset) < 1.8; };
    if (std::ranges::count_if(nodes, is_beside) == all) inner.push_back(node);
  }
  return inner;
}

/// The nodes, with the weights that give a fitted polynomial's value at the probe. Near nodes count
/// most. Empty if they cannot fix that many terms.
std::vector<Interpolation::Node> Interpolation::fitted(std::vector<Node> nodes, int terms) const {
  const auto count = std::ssize(nodes);
  if (count < terms) return {};
  const int dimensions = block_.problem.domain.dimensions;
  model::Matrix basis(count, terms);
  model::Matrix weighted(terms, count);
  for (int k = 0; k < count; ++k) {
    const Position& offset = nodes[k].offset;
    const auto [x, y, z] = offset;
    std::vector<double> powers{1};
    powers.insert(powers.end(), offset.begin(), offset.begin() + dimensions);
    for (const auto [a, b] : model::tensor_entries(dimensions)) {
      powers.push_back(offset[a] * offset[b]);
    }
    for (int term = 0; term < terms; ++term) {
      basis(k, term) = powers[term];
      weighted(term, k) = powers[term] * std::exp(-(x * x + y * y + z * z) / 2);
    }
  }
  const model::Matrix normal = weighted.lazyProduct(basis);
  if (model::rank(normal) < terms) return {};
  const model::Matrix weights = model::inverse(normal).topRows(1).lazyProduct(weighted);
  for (int k = 0; k < count; ++k) nodes[k].weight = weights(0, k);
  return nodes;
}

/// The domain's nodes up to `radius` away on each side, with their weights in a linear
/// interpolation.
std::vector<Interpolation::Node> Interpolation::nodes_within(int radius) const {
  const model::Domain& domain = block_.problem.domain;
  std::vector<Node> nodes{{{}, {}, 1}};
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    const double position = (at_[axis] - domain.lower[axis]) / domain.dx - 0.5;
    const int below = static_cast<int>(std::floor(position));
    std::vector<Node> extended;
    for (int index = below + 1 - radius; index <= below + radius; ++index) {
      if (!domain.periodic[axis] && (index < 0 || index >= domain.cells[axis])) continue;
      for (Node node : nodes) {
        node.cell[axis] = grid::wrapped(index, domain.cells[axis]);
        node.offset[axis] = index - position;
        node.weight *= 1 - std::abs(node.offset[axis]);
        extended.push_back(node);
      }
    }
    nodes = extended;
  }
  return nodes;
}

std::optional<Cell> Interpolation::owned_cell(const Node& node) const {
  const Rect mine = block_.grid.owned_globally();
  if (!mine.contains(node.cell)) return std::nullopt;
  return moved(node.cell, mine.first(), -1);
}

std::vector<Interpolation::Node> Interpolation::fluid_among(const std::vector<Node>& nodes) const {
  std::vector<unsigned char> flags(4 * nodes.size());  // fluid, and cut along each axis
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const auto cell = owned_cell(nodes[k]);
    if (!cell || !block_.is_fluid(*cell)) continue;
    flags[4 * k] = 1;
    for (int axis = 0; axis < 3; ++axis) {
      model::Velocity e{};
      e[axis] = 1;
      flags[4 * k + 1 + axis] =
          block_.is_fluid(moved(*cell, e)) && !block_.is_open(*cell, e) ? 1 : 0;
    }
  }
  block_.grid.communicator().any(flags);
  std::vector<Node> fluid;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    if (flags[4 * k] == 0) continue;
    fluid.push_back(nodes[k]);
    fluid.back().is_cut = {flags[4 * k + 1] != 0, flags[4 * k + 2] != 0, flags[4 * k + 3] != 0};
  }
  return fluid;
}

void Interpolation::refuse_if_solid(const Probe& probe, const std::vector<Node>& corners) {
  std::vector<Expr> maps(block_.problem.maps.size());
  for (std::size_t k = 0; k < maps.size(); ++k) maps[k] = formula::map(static_cast<int>(k));
  CellFunction map_values(block_, maps);
  nodes_ = corners;
  const formula::Point point{at_[0], at_[1], 0, {}, (*this)(map_values, maps.size(), {}, 0),
                             at_[2]};
  const double nudge = 1e-6 * block_.problem.domain.dx;  // a probe on the surface is welcome
  for (std::size_t k = block_.problem.first_obstacle(); k < block_.problem.surfaces.size(); ++k) {
    const model::Surface& obstacle = block_.problem.surfaces[k];
    bool inside = true;
    for (int side = 0; side < block_.problem.first_obstacle(); ++side) {
      Position place = at_;
      place[side / 2] += side % 2 == 0 ? -nudge : nudge;
      formula::Point near = point;
      near.move_to(place);
      inside = inside && (obstacle.mesh ? obstacle.mesh->is_solid(place)
                                        : evaluate(obstacle.inside, near) < -1e-12 * nudge);
    }
    if (inside) {
      throw block_.problem.error(probe.key + ".at",
                                 fmt::format("probe '{}' lies inside the solid of obstacle '{}'. "
                                             "Move it into the fluid, or onto the surface",
                                             probe.name, obstacle.name));
    }
  }
}

std::vector<double> Interpolation::operator()(CellFunction& function, std::size_t count,
                                              const StateView& state, double time) const {
  std::vector<grid::PreciseSum> sums(count);
  for (const Node& node : nodes_) {
    const auto cell = owned_cell(node);
    if (!cell) continue;
    const double* const* values = function(state, Rect::from(*cell), time);
    for (std::size_t k = 0; k < count; ++k) sums[k].add(node.weight * values[k][0]);
  }
  return block_.grid.communicator().sum(sums);
}

}  // namespace gpmrt::solver
