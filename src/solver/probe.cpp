#include "solver/probe.hpp"

#include <cmath>

namespace gpmrt::solver {
namespace {

/// The weights that give the value at the origin of a polynomial fitted to nodes at `offsets`. Near
/// nodes count most, and the degree drops where the nodes cannot fix a quadratic.
std::vector<double> fitted_weights(const std::vector<std::array<double, 2>>& offsets,
                                   int dimensions) {
  const auto count = std::ssize(offsets);
  model::Matrix basis(count, 6);
  model::Matrix importance = model::Matrix::Zero(count, count);
  for (int k = 0; k < count; ++k) {
    const auto [x, y] = offsets[k];
    basis.row(k) << 1, x, (dimensions == 1 ? x * x : y), x * x, x * y, y * y;
    importance(k, k) = std::exp(-(x * x + y * y) / 2);
  }
  for (const int terms : {3 * dimensions, 1 + dimensions, 1}) {
    const model::Matrix weighted = basis.leftCols(terms).transpose().lazyProduct(importance);
    const model::Matrix normal = weighted.lazyProduct(basis.leftCols(terms));
    if (model::rank(normal) < terms) continue;
    const model::Matrix weights = model::inverse(normal).topRows(1).lazyProduct(weighted);
    return {weights.data(), weights.data() + count};
  }
  return {};
}

}  // namespace

Interpolation::Interpolation(const Block& block, const Probe& probe)
    : block_(block), at_(probe.at) {
  const std::vector<Node> corners = nodes_within(1);
  if (block.problem.has_obstacles()) refuse_if_solid(probe, corners);
  nodes_ = fluid_among(corners);
  if (nodes_.size() == 1U << block.problem.domain.dimensions) return;

  nodes_ = fluid_among(nodes_within(3));
  if (nodes_.empty()) {
    throw block.problem.error(
        probe.key + ".at",
        fmt::format("probe '{}' has only solid cells around it. Move it into the fluid",
                    probe.name));
  }
  std::vector<std::array<double, 2>> offsets(nodes_.size());
  std::ranges::transform(nodes_, offsets.begin(), &Node::offset);
  const std::vector<double> weights = fitted_weights(offsets, block.problem.domain.dimensions);
  for (std::size_t k = 0; k < nodes_.size(); ++k) nodes_[k].weight = weights[k];
}

/// The domain's nodes up to `radius` away on each side, with their bilinear weights.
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

std::optional<std::array<int, 2>> Interpolation::owned_cell(const Node& node) const {
  const Rect mine = block_.grid.owned_globally();
  if (!mine.contains(node.cell[0], node.cell[1])) return std::nullopt;
  return std::array{node.cell[0] - mine.x0, node.cell[1] - mine.y0};
}

std::vector<Interpolation::Node> Interpolation::fluid_among(const std::vector<Node>& nodes) const {
  std::vector<unsigned char> is_fluid(nodes.size());
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    if (const auto cell = owned_cell(nodes[k])) {
      is_fluid[k] = block_.is_fluid((*cell)[0], (*cell)[1]) ? 1 : 0;
    }
  }
  block_.grid.communicator().any(is_fluid);
  std::vector<Node> fluid;
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    if (is_fluid[k] != 0) fluid.push_back(nodes[k]);
  }
  return fluid;
}

void Interpolation::refuse_if_solid(const Probe& probe, const std::vector<Node>& corners) {
  std::vector<Expr> maps(block_.problem.maps.size());
  for (std::size_t k = 0; k < maps.size(); ++k) maps[k] = formula::map(static_cast<int>(k));
  CellFunction map_values(block_, maps);
  nodes_ = corners;
  const formula::Point point{at_[0], at_[1], 0, {}, (*this)(map_values, maps.size(), {}, 0)};
  const double nudge = 1e-6 * block_.problem.domain.dx;  // a probe on the surface is welcome
  for (std::size_t k = model::side_count; k < block_.problem.surfaces.size(); ++k) {
    const model::Surface& obstacle = block_.problem.surfaces[k];
    bool inside = true;
    for (const auto& [dx, dy] : {std::pair(-1, 0), {1, 0}, {0, -1}, {0, 1}}) {
      formula::Point near = point;
      near.x += dx * nudge;
      near.y += dy * nudge;
      inside = inside && evaluate(obstacle.inside, near) < -1e-12 * nudge;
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
    const double* const* values = function(state, (*cell)[0], (*cell)[1], 1, time);
    for (std::size_t k = 0; k < count; ++k) sums[k].add(node.weight * values[k][0]);
  }
  return block_.grid.communicator().sum(sums);
}

}  // namespace gpmrt::solver
