#include "solver/lb/calm_start.hpp"

#include <cmath>

#include "model/no_slip.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::solver {
namespace {

void scale_change_of_momentum(const Block& block, const StateView& state, double factor) {
  const model::Species& flow = block.system.species.back();
  std::vector<Expr> values;
  std::vector<grid::Planes> targets;
  for (int k = 1; k < flow.conserved; ++k) {
    const int slot = flow.first_slot + k;
    values.push_back(flow.initial[k] + factor * (formula::state(slot) - flow.initial[k]));
    targets.push_back(state.plane(slot));
  }
  CellFunction(block, values, CellFunction::Use::all_rows)
      .store(state, block.grid.owned(), 0, targets);
  block.clear_solid(*state.field, block.grid.owned());
}

}  // namespace

bool needs_calm_start(const Block& block) {
  const model::Problem& problem = block.problem;
  if (!model::must_damp_flipping_mode(problem)) return false;
  if (!problem.real_surfaces().empty()) return true;

  // A periodic axis has the mode only if its count of cells is even.
  std::vector<grid::PreciseSum> sums(4);  // the mode along each axis, and the sum of all speeds
  CellFunction(block, problem.flow->initial_velocity, CellFunction::Use::all_rows)
      .for_each_fluid({}, 0, [&](const Rect& run, const double* const* velocity) {
        for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
          if (problem.domain.cells[axis] % 2 != 0) continue;
          const int first = block.grid.global_index(axis, run.first()[axis]);
          for (int k = 0; k < run.width(); ++k) {
            const bool is_odd = (axis == 0 ? first + k : first) % 2 != 0;
            sums[axis].add(is_odd ? -velocity[axis][k] : velocity[axis][k]);
            sums[3].add(std::abs(velocity[axis][k]));
          }
        }
      });
  const std::vector<double> totals = block.grid.communicator().sum(sums);
  return std::hypot(totals[0], totals[1], totals[2]) > 1e-10 * totals[3];
}

void calm_before_second_step(const Block& block, const StateView& state) {
  scale_change_of_momentum(block, state, 0.6);
}

void calm_after_second_step(const Block& block, const StateView& state) {
  scale_change_of_momentum(block, state, 1.25);
}

}  // namespace gpmrt::solver
