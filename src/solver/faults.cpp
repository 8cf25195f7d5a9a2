#include "solver/faults.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "gpmrt/model/diagnosis.hpp"
#include "model/references.hpp"

namespace gpmrt::solver {

std::array<double, 2> Faults::order(Step step, const Cell& cell) const {
  const Rect all = Rect::from({}, block_.problem.domain.cells);
  return {static_cast<double>(step),
          static_cast<double>(all.cell_number(block_.grid.global_cell(cell)))};
}

std::string Faults::when(Step step) const {
  return step == 0 ? "" : fmt::format(" at step {} (t = {:.6g})", step, block_.time(step));
}

void Faults::inspect(const double* values, const Rect& run, const StateView& state, Step step) {
  const Rect owned = run & block_.grid.owned();
  if (owned.empty() || (first_ && first_->order <= order(step, owned.first()))) return;
  for (int x = owned.x0; x < owned.x1; ++x) {
    const Cell cell{x, run.y0, run.z0};
    if (std::isfinite(values[x - run.x0]) || !block_.is_fluid(cell)) continue;
    record(step, cell, explain(cell, state, step));
    return;
  }
}

void Faults::inspect_density(const Rect& run, const StateView& state, Step step) {
  const double* excess = state.row(block_.system.species.back().first_slot, run.y0, run.z0);
  const auto* empty =
      std::find_if(excess + run.x0, excess + run.x1, [](double value) { return value <= -1; });
  const Cell cell{static_cast<int>(empty - excess), run.y0, run.z0};
  if (cell[0] < run.x1) record(step, cell, divergence(cell, step, "the density is not positive"));
}

void Faults::record(Step step, const Cell& cell, const Error& error) {
  if (!first_ || order(step, cell) < first_->order) first_ = {order(step, cell), error};
}

Error Faults::explain(const Cell& cell, const StateView& state, Step step) const {
  formula::Point point = block_.point(cell);
  point.time = block_.time(step);
  for (int slot = 0; slot < block_.system.slot_count(); ++slot) {
    point.state.push_back(state.plane_of_slot[slot] < 0 ? 0 : *state.at(slot, cell));
  }
  // A formula is not to blame for overflowing on a state that has already exploded.
  const bool sane = step == 0 || std::ranges::all_of(point.state, [](double value) {
                      return std::abs(value) < 1e30;
                    });
  std::vector<double> variables;
  for (const Expr variable : stated_.system.variables) {
    variables.push_back(
        evaluate(model::in_stored_phi(stated_.problem, stated_.system, variable), point));
  }
  point.state = variables;
  if (const auto cause =
          model::diagnose(stated_.problem, stated_.system.requirements, point, when(step));
      sane && cause) {
    return *cause;
  }
  return divergence(cell, step, "a value is not finite");
}

Error Faults::divergence(const Cell& cell, Step step, const std::string& symptom) const {
  const model::Domain& domain = block_.problem.domain;
  const Cell indices = block_.grid.global_cell(cell);
  return {Exit::diverged,
          fmt::format("the run diverged at step {} (t = {:.6g}): {} in cell ({}) at {}", step,
                      block_.time(step), symptom,
                      fmt::join(std::span(indices).first(domain.dimensions), ", "),
                      domain.describe(block_.centre(cell)))};
}

void Faults::raise() const {
  const grid::Communicator& communicator = block_.grid.communicator();
  constexpr double never = std::numeric_limits<double>::infinity();
  const double step = -communicator.max(first_ ? -first_->order[0] : -never);
  if (step == never) return;
  const double cell =
      -communicator.max(first_ && first_->order[0] == step ? -first_->order[1] : -never);
  communicator.share_errors([&] {
    if (first_ && first_->order == std::array{step, cell}) throw Error(first_->error);
  });
}

}  // namespace gpmrt::solver
