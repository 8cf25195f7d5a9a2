#include "solver/steadiness.hpp"

#include <cmath>

namespace gpmrt::solver {
namespace {

std::vector<model::Observable> watched_observables(std::vector<model::Observable> observables) {
  std::erase_if(observables, [](const model::Observable& o) {
    return o.name != "phi" && !o.name.starts_with("velocity");
  });
  return observables;
}

}  // namespace

Steadiness::Steadiness(const Block& block)
    : block_(block),
      watched_(watched_observables(block.system.observables)),
      values_(block, model::values_of(watched_)),
      copy_(block.grid, static_cast<int>(watched_.size())) {}

double Steadiness::relative_change(const StateView& state, double time) {
  std::vector<grid::PreciseSum> squares(4);  // the change and the size of phi, then of the velocity
  values_.for_each_fluid(state, time, [&](const Rect& run, const double* const* values) {
    for (int k = 0; k < copy_.planes(); ++k) {
      grid::PreciseSum* sums = &squares[watched_[k].name == "phi" ? 0 : 2];
      double* before = copy_.row(k, run.y0) + run.x0;
      for (int i = 0; i < run.width(); ++i) {
        const double now = values[k][i];
        sums[0].add((now - before[i]) * (now - before[i]));
        sums[1].add(now * now);
        before[i] = now;
      }
    }
  });
  const std::vector<double> totals = block_.grid.communicator().sum(squares);
  // Squares that overflow belong to a field that is exploding, not to a steady one.
  const auto ratio = [&](int k) {
    return totals[k] == 0 ? 0 : std::fmin(std::sqrt(totals[k] / totals[k + 1]), HUGE_VAL);
  };
  return std::max(ratio(0), ratio(2));
}

std::vector<SavedPlane> Steadiness::saved_planes() const {
  std::vector<SavedPlane> planes;
  for (int k = 0; k < copy_.planes(); ++k) {
    planes.push_back({"steady/" + watched_[k].name, {copy_, k, 1}});
  }
  return planes;
}

}  // namespace gpmrt::solver
