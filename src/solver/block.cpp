#include "solver/block.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/grid/halo.hpp"
#include "gpmrt/model/boundary_rules.hpp"
#include "grid/blocks.hpp"
#include "solver/boundary/solid_cells.hpp"

namespace gpmrt::solver {
namespace {

/// The groups that hold a fluid cell, and the gaps that cost less to update than to skip.
grid::Spans groups_with(const grid::Spans& fluid, const Rect& known) {
  const Rect groups = known.with(0, known.x0 & -kernel::lanes, kernel::round_up(known.x1));
  bool has_fluid = false;
  const grid::Spans cells(groups, [&](const Cell& cell) {
    if (cell[0] % kernel::lanes == 0) {
      has_fluid = fluid.count(Rect::from(cell, {kernel::lanes, 1, 1})) > 0;
    }
    return has_fluid;
  });
  return cells.bridged(2 * kernel::lanes);
}

}  // namespace

Block::Block(const Plan& plan, const grid::Communicator& communicator)
    : plan(plan),
      problem(plan.problem),
      system(plan.system),
      kernels(*plan.kernels),
      grid(communicator, problem.domain, plan.split, plan.ghost_width),
      padding_(plan.ghost_width + 3 * kernel::lanes),
      known_(grid.within_domain(plan.ghost_width)),
      fluid_(known_),
      fluid_cell_count_(problem.domain.cell_count()) {
  for (int axis = 0; axis < 3; ++axis) {
    const int count = grid.owned().counts()[axis];
    for (int i = -padding_; i < count + padding_; ++i) {
      const int index = std::clamp(grid.global_index(axis, i), 0, problem.domain.cells[axis] - 1);
      centres_[axis].push_back(problem.domain.centre(axis, index));
    }
  }
  if (!problem.maps.empty()) read_maps();
  if (problem.has_obstacles()) find_obstacles();
  stepped_ = groups_with(fluid_, known_);
}

formula::Point Block::point(const Cell& cell) const {
  formula::Point result;
  result.move_to(centre(cell));
  for (int k = 0; k < maps_.planes(); ++k) result.maps.push_back(*maps_.at(k, cell));
  return result;
}

int Block::barrier(const Cell& cell, const model::Velocity& e) const {
  if (const auto crossing = crossings_.along(cell, e)) return crossing->obstacle;
  if (!known_.contains(moved(cell, e))) return 0;
  const int obstacle = obstacle_at(moved(cell, e));
  return obstacle != 0 ? obstacle : model::BoundaryRules::open;
}

void Block::clear_solid(const grid::Planes& planes, const Rect& rect) const {
  solid_.for_each(rect, [&](const Rect& run) {
    for (int k = 0; k < planes.count; ++k) {
      std::fill_n(planes.at(k, run.first()), run.width(), 0.0);
    }
  });
}

void Block::read_maps() {
  maps_ = grid::Field(grid, static_cast<int>(problem.maps.size()));
  const Cell origin = grid.owned_globally().first();
  grid.communicator().share_errors([&] {
    for (int k = 0; k < maps_.planes(); ++k) {
      for (const Rect& band : grid::bands(grid.owned(), 1 << 20)) {
        const auto values =
            problem.maps[k]({.first = moved(origin, band.first()), .count = band.counts()});
        grid::Planes(maps_, k, 1).unpack(band, values.data());
      }
    }
  });
  grid::Halo(grid, maps_.planes(), plan.ghost_width).exchange(maps_);
}

void Block::find_obstacles() {
  obstacles_.resize(known_.size());
  const grid::Communicator& communicator = grid.communicator();
  const auto count = static_cast<int>(problem.surfaces.size());
  std::vector<unsigned char> is_seen(count);
  communicator.share_errors([&] {
    for (int k = problem.first_obstacle(); k < count; ++k) {
      for_each_solid_cell(*this, problem.surfaces[k], [&](const Cell& cell) {
        std::uint16_t& mark = obstacles_[known_.cell_number(cell)];
        if (mark == 0) mark = static_cast<std::uint16_t>(k);
        is_seen[k] = 1;
      });
    }
  });
  solid_ = grid::Spans(known_, [&](const Cell& cell) { return obstacle_at(cell) != 0; });
  fluid_ = fluid_.without(solid_);
  if (problem.walls == model::Walls::tight) crossings_ = Crossings(*this);

  for (int k = problem.first_obstacle(); k < count; ++k) {
    is_seen[k] |= crossings_.bars_an_axis(k) ? 1 : 0;
  }
  communicator.any(is_seen);
  for (int k = problem.first_obstacle(); k < count; ++k) {
    if (is_seen[k] != 0) continue;
    throw problem.error(
        problem.surfaces[k].key + ".inside",
        fmt::format("obstacle '{}' covers no cell: {}, or refine the grid",
                    problem.surfaces[k].name,
                    problem.surfaces[k].mesh
                        ? "no cell centre lies in it. Check its scale and shift"
                        : "it is negative at no cell centre. Check its sign and position"));
  }
  fluid_cell_count_ = communicator.sum(static_cast<double>(fluid_.count(grid.owned())));
  if (fluid_cell_count_ == 0) {
    const model::Surface& last = problem.surfaces.back();
    throw problem.error(
        last.key + ".inside",
        fmt::format("obstacle '{}' fills the whole domain, and leaves no fluid cell. {}", last.name,
                    last.mesh ? "Check its scale and shift, and whether it needs outside = true"
                              : "The formula must be negative only in the solid"));
  }
}

}  // namespace gpmrt::solver
