#include "solver/block.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/grid/halo.hpp"
#include "gpmrt/model/boundary_rules.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::solver {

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
  for (int axis = 0; axis < 2; ++axis) {
    const int count = axis == 0 ? grid.owned().width() : grid.owned().height();
    for (int i = -padding_; i < count + padding_; ++i) {
      const int index = std::clamp(grid.global_index(axis, i), 0, problem.domain.cells[axis] - 1);
      centres_[axis].push_back(problem.domain.centre(axis, index));
    }
  }
  if (!problem.maps.empty()) read_maps();
  if (problem.has_obstacles()) find_obstacles();
}

formula::Point Block::point(int x, int y) const {
  formula::Point result{centres(0)[x], centres(1)[y]};
  for (int k = 0; k < maps_.planes(); ++k) result.maps.push_back(maps_.row(k, y)[x]);
  return result;
}

int Block::barrier(int x, int y, const model::Velocity& e) const {
  if (const auto crossing = crossings_.along(x, y, e)) return crossing->obstacle;
  if (!known_.contains(x + e[0], y + e[1])) return 0;
  const int obstacle = obstacle_at(x + e[0], y + e[1]);
  return obstacle != 0 ? obstacle : model::BoundaryRules::open;
}

void Block::clear_solid(const grid::Planes& planes, const Rect& rect) const {
  solid_.for_each(rect, [&](const Rect& run) {
    for (int k = 0; k < planes.count; ++k) {
      std::fill_n(planes.row(k, run.y0) + run.x0, run.width(), 0.0);
    }
  });
}

void Block::read_maps() {
  maps_ = grid::Field(grid, static_cast<int>(problem.maps.size()));
  const Rect mine = grid.owned_globally();
  const int band = std::max(1, (1 << 20) / mine.width());
  grid.communicator().share_errors([&] {
    for (int k = 0; k < maps_.planes(); ++k) {
      for (int y = 0; y < mine.height(); y += band) {
        const int rows = std::min(band, mine.height() - y);
        const auto values =
            problem.maps[k]({.first = {mine.x0, mine.y0 + y}, .count = {mine.width(), rows}});
        grid::Planes(maps_, k, 1).unpack({0, mine.width(), y, y + rows}, values.data());
      }
    }
  });
  grid::Halo(grid, maps_.planes(), plan.ghost_width).exchange(maps_);
}

/// Returns whether the obstacle covers any cell of this rank.
bool Block::mark_cells(int obstacle) {
  const model::Surface& surface = problem.surfaces[obstacle];
  CellFunction inside(*this, {surface.inside});
  bool covers = false;
  grid.communicator().share_errors([&] {
    inside.for_each({}, known_, 0, [&](const Rect& run, const double* const* values) {
      for (int x = run.x0; x < run.x1; ++x) {
        const double level = values[0][x - run.x0];
        if (std::isnan(level)) {
          throw problem.error(
              surface.key + ".inside",
              "it is not finite at " + problem.domain.describe(centres(0)[x], centres(1)[run.y0]));
        }
        auto& mark = obstacles_[static_cast<std::size_t>(run.y0 - known_.y0) * known_.width() + x -
                                known_.x0];
        if (level < 0 && mark == 0) mark = static_cast<std::uint16_t>(obstacle);
        covers = covers || level < 0;
      }
    });
  });
  return covers;
}

void Block::find_obstacles() {
  obstacles_.resize(known_.size());
  const grid::Communicator& communicator = grid.communicator();
  const auto count = static_cast<int>(problem.surfaces.size());
  std::vector<unsigned char> is_seen(count);
  for (int k = model::side_count; k < count; ++k) is_seen[k] = mark_cells(k) ? 1 : 0;
  solid_ = grid::Spans(known_, [&](int x, int y) { return obstacle_at(x, y) != 0; });
  fluid_ = fluid_.without(solid_);
  if (problem.walls == model::Walls::tight) crossings_ = Crossings(*this);

  for (int k = model::side_count; k < count; ++k) is_seen[k] |= crossings_.bars_an_axis(k) ? 1 : 0;
  communicator.any(is_seen);
  for (int k = model::side_count; k < count; ++k) {
    if (is_seen[k] != 0) continue;
    throw problem.error(
        problem.surfaces[k].key + ".inside",
        fmt::format("obstacle '{}' covers no cell: it is negative at no cell centre. Check its "
                    "sign and position, or refine the grid",
                    problem.surfaces[k].name));
  }
  fluid_cell_count_ = communicator.sum(static_cast<double>(fluid_.count(grid.owned())));
  if (fluid_cell_count_ == 0) {
    const model::Surface& last = problem.surfaces.back();
    throw problem.error(
        last.key + ".inside",
        fmt::format("obstacle '{}' fills the whole domain, and leaves no fluid cell. "
                    "The formula must be negative only in the solid",
                    last.name));
  }
}

}  // namespace gpmrt::solver
