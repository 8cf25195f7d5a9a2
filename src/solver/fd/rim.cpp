#include "solver/fd/rim.hpp"

#include <cmath>

#include "solver/boundary/links.hpp"

namespace gpmrt::solver {
namespace {

/// The rim is made of squares or cubes of this side, fixed in the domain, so no decomposition
/// changes it.
constexpr int square = 16;

/// The margin and the w layers, in cells.
int rim_depth(const Plan& plan) {
  double slowest = 0;
  for (const model::Species& species : plan.system.species) {
    const model::Matrix& s = species.relaxation.value();
    slowest =
        std::max(slowest, model::spectral_radius(model::Matrix::Identity(s.rows(), s.cols()) - s));
  }
  const double layers = std::log(1e-16) / std::log(std::clamp(slowest, 0.05, 1 - 1e-12));
  return plan.boundary_margin() + static_cast<int>(std::min(std::ceil(layers), 1e9));
}

/// Sets each of `count` flags, `stride` apart, that lies within `reach` of a set one.
void dilate_line(unsigned char* flags, int count, std::ptrdiff_t stride, int reach, bool periodic) {
  std::vector<int> distance(count, reach + 1);
  for (const int direction : {1, -1}) {
    int since = reach + 1;
    for (int k = 0; k < (periodic ? 2 : 1) * count; ++k) {
      const int at = direction > 0 ? k % count : count - 1 - k % count;
      since = flags[at * stride] != 0 ? 0 : since + 1;
      distance[at] = std::min(distance[at], since);
    }
  }
  for (int k = 0; k < count; ++k) flags[k * stride] = distance[k] <= reach ? 1 : 0;
}

grid::Spans find_rim(const Block& block) {
  const grid::Grid& grid = block.grid;
  const model::Domain& domain = block.problem.domain;
  const auto squares_along = [&](int axis) { return (domain.cells[axis] + square - 1) / square; };
  const Rect squares = Rect::from({}, {squares_along(0), squares_along(1), squares_along(2)});
  std::vector<unsigned char> flags(squares.size());
  const auto flag = [&](const Cell& cell) -> unsigned char& {
    const auto [x, y, z] = grid.global_cell(cell);
    return flags[squares.cell_number({x / square, y / square, z / square})];
  };
  near_boundaries(block, 1).for_each(grid.owned(), [&](const Rect& run) {
    run.for_each_cell([&](const Cell& cell) { flag(cell) = 1; });
  });
  grid.communicator().any(flags);

  // Across a periodic side, one square on the way may be a short one.
  const auto reach = [&](int axis) {
    return (rim_depth(block.plan) + square - 1) / square + (domain.periodic[axis] ? 1 : 0);
  };
  std::ptrdiff_t stride = 1;
  for (int axis = 0; axis < domain.dimensions; stride *= squares_along(axis++)) {
    squares.with(axis, 0, 1).for_each_cell([&](const Cell& first) {
      dilate_line(&flags[squares.cell_number(first)], squares_along(axis), stride, reach(axis),
                  domain.periodic[axis]);
    });
  }
  return {grid.within_domain(grid.ghost_width()),
          [&](const Cell& cell) { return flag(cell) != 0; }};
}

std::vector<Expr> kinetic_equilibria(const model::System& system) {
  std::vector<Expr> values;
  for (const model::Species& species : system.species) {
    for (int k = species.conserved; k < std::ssize(species.stored); ++k) {
      values.push_back(species.settled[species.stored[k]]);
    }
  }
  return values;
}

}  // namespace

Rim::Rim(const Block& block, Faults& faults)
    : block_(block),
      margin_(near_boundaries(block, block.plan.boundary_margin())),
      rim_(find_rim(block)),
      rim_and_fringe_(rim_.dilated(1, block.grid.within_domain(block.grid.ghost_width()))),
      fringe_(rim_and_fringe_.without(rim_)),
      rects_(rim_.rects()),
      halo_(block.grid, block.system.slot_count(),
            (block.plan.steps_per_exchange - 1) * block.plan.reach() + 1),
      update_(block, faults),
      macroscopic_slots_(block.system.macroscopic_slots()),
      equilibria_(block, kinetic_equilibria(block.system)) {
  for (int k = 0; k < block.plan.steps_per_exchange; ++k) {
    sweepers_.emplace_back(block, update_, Lookahead(k));
  }
  for (int turn = 0; turn < 2; ++turn) {
    fields_[turn] = grid::Field(block.grid, block.system.slot_count(), grid::Field::Pages::small);
    states_[turn] = StateView(fields_[turn]);
    for (const model::Species& species : block.system.species) {
      for (int k = species.conserved; k < std::ssize(species.stored); ++k) {
        kinetic_planes_[turn].push_back(states_[turn].plane(species.first_slot + k));
      }
    }
  }
}

double Rim::estimated_share(const Plan& plan) {
  if (plan.problem.has_obstacles()) return 1;
  constexpr double page = 512;  // cells
  const model::Domain& domain = plan.problem.domain;
  const double depth = rim_depth(plan) + 2 * square;
  double rows = 0;
  for (const int axis : {1, 2}) {
    rows += domain.periodic[axis] ? 0 : 2 * depth * plan.split[axis] / domain.cells[axis];
  }
  return std::min(1.0, rows + (2 * depth + page) * plan.split[0] / domain.cells[0]);
}

void Rim::adopt(const StateView& whole, Step step) {
  rim_.for_each(block_.grid.owned(), [&](const Rect& run) {
    grid::Planes(fields_[step % 2]).copy_from(*whole.field, run);
  });
}

void Rim::advance(const Rect& tile, Step step, int fused, const StateView& next_level) {
  const StateView& next = state(step + 1);
  for (const Rect& rect : rects_) {
    if (const Rect part = rect & tile; !part.empty()) {
      sweepers_[fused].advance(state(step), *next.field, step, part);
    }
  }
  margin_.for_each(tile, [&](const Rect& run) {
    for (const model::Species& species : block_.system.species) {
      for (int slot = species.first_slot; slot < species.first_slot + species.conserved; ++slot) {
        next_level.plane(slot).copy_from(next.plane(slot), run);
      }
    }
  });
}

void Rim::follow(const Rect& tile, Step step, const StateView& level) {
  rim_and_fringe_.for_each(tile, [&](const Rect& run) {
    for (const int slot : macroscopic_slots_) {
      state(step).plane(slot).copy_from(level.plane(slot), run);
    }
  });
  fringe_.for_each(tile, [&](const Rect& run) {
    equilibria_.store(level, run, block_.time(step), kinetic_planes_[step % 2]);
  });
}

std::vector<std::vector<Uptake>> Rim::uptakes(Step step) {
  halo_.exchange(fields_[step % 2]);
  return sweepers_.front().measure(state(step), step);
}

}  // namespace gpmrt::solver
