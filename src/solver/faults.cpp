#include "solver/faults.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "gpmrt/model/diagnosis.hpp"
#include "model/references.hpp"

namespace gpmrt::solver {

std::array<double, 2> Faults::order(Step step, int x, int y) const {
  const double row = block_.grid.global_index(1, y);
  return {static_cast<double>(step),
          row * block_.problem.domain.cells[0] + block_.grid.global_index(0, x)};
}

std::string Faults::when(Step step) const {
  return step == 0 ? "" : fmt::format(" at step {} (t = {:.6g})", step, block_.time(step));
}

void Faults::inspect(const double* values, const Rect& run, const StateView& state, Step step) {
  const Rect owned = run & block_.grid.owned();
  if (owned.empty() || (first_ && first_->order <= order(step, owned.x0, owned.y0))) return;
  for (int x = owned.x0; x < owned.x1; ++x) {
    if (std::isfinite(values[x - run.x0]) || !block_.is_fluid(x, run.y0)) continue;
    record(step, x, run.y0, explain(x, run.y0, state, step));
    return;
  }
}

void Faults::inspect_density(const Rect& run, const StateView& state, Step step) {
  const double* excess = state.row(block_.system.species.back().first_slot, run.y0);
  const auto* empty =
      std::find_if(excess + run.x0, excess + run.x1, [](double value) { return value <= -1; });
  const int x = static_cast<int>(empty - excess);
  if (x < run.x1) {
    record(step, x, run.y0, divergence(x, run.y0, step, "the density is not positive"));
  }
}

void Faults::record(Step step, int x, int y, const Error& error) {
  if (!first_ || order(step, x, y) < first_->order) first_ = {order(step, x, y), error};
}

Error Faults::explain(int x, int y, const StateView& state, Step step) const {
  formula::Point point = block_.point(x, y);
  point.time = block_.time(step);
  for (int slot = 0; slot < block_.system.slot_count(); ++slot) {
    point.state.push_back(state.plane_of_slot[slot] < 0 ? 0 : state.row(slot, y)[x]);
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
  return divergence(x, y, step, "a value is not finite");
}

Error Faults::divergence(int x, int y, Step step, const std::string& symptom) const {
  const model::Domain& domain = block_.problem.domain;
  const std::string row =
      domain.dimensions == 1 ? "" : fmt::format(", {}", block_.grid.global_index(1, y));
  return {Exit::diverged,
          fmt::format("the run diverged at step {} (t = {:.6g}): {} in cell ({}{}) at {}", step,
                      block_.time(step), symptom, block_.grid.global_index(0, x), row,
                      domain.describe(block_.centres(0)[x], block_.centres(1)[y]))};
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
