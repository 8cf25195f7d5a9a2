#include "solver/monitor/steadiness.hpp"

#include <cmath>

namespace gpmrt::solver {
namespace {

std::vector<model::Observable> watched_observables(const Block& block) {
  std::vector<model::Observable> observables;
  for (const model::Observable& observable : block.system.observables) {
    const bool is_scalar = std::ssize(observables) < block.problem.scalar_count();
    if (is_scalar || observable.name.starts_with("velocity")) observables.push_back(observable);
  }
  return observables;
}

}  // namespace

Steadiness::Steadiness(const Block& block)
    : block_(block),
      watched_(watched_observables(block)),
      values_(block, model::values_of(watched_)),
      copy_(block.grid, static_cast<int>(watched_.size())) {}

template <class Visit>
void Steadiness::renew(const StateView& state, double time, const Visit& visit) {
  values_.for_each_fluid(state, time, [&](const Rect& run, const double* const* values) {
    for (int k = 0; k < copy_.planes(); ++k) {
      double* before = copy_.at(k, run.first());
      for (int i = 0; i < run.width(); ++i) {
        visit(k, std::exchange(before[i], values[k][i]), values[k][i]);
      }
    }
  });
}

std::vector<Change> Steadiness::changes(const StateView& state, double time) {
  std::vector<double> largest(3 * watched_.size(), -HUGE_VAL);  // of the change, -value and value
  renew(state, time, [&](std::size_t k, double before, double now) {
    double* its = &largest[3 * k];
    its[0] = std::max(its[0], std::abs(now - before));
    its[1] = std::max(its[1], -now);
    its[2] = std::max(its[2], now);
  });
  block_.grid.communicator().max(largest);
  std::vector<Change> result;
  for (std::size_t k = 0; k < watched_.size(); ++k) {
    result.push_back({watched_[k].name, largest[3 * k], {-largest[3 * k + 1], largest[3 * k + 2]}});
  }
  return result;
}

double Steadiness::relative_change(const StateView& state, double time) {
  const int scalars = block_.problem.scalar_count();
  // The change and the size of each scalar, and then of the velocity.
  std::vector<grid::PreciseSum> squares(2 * (scalars + std::size_t{1}));
  renew(state, time, [&](int k, double before, double now) {
    const std::size_t field = std::min(k, scalars);
    squares[2 * field].add((now - before) * (now - before));
    squares[2 * field + 1].add(
        std::pow(k < scalars ? now + block_.problem.scalar_at(k).origin : now, 2));
  });
  const std::vector<double> totals = block_.grid.communicator().sum(squares);
  // Squares that overflow belong to a field that is exploding, not to a steady one.
  const auto ratio = [&](int k) {
    return totals[k] == 0 ? 0 : std::fmin(std::sqrt(totals[k] / totals[k + 1]), HUGE_VAL);
  };
  double largest = 0;
  for (int k = 0; k <= scalars; ++k) largest = std::max(largest, ratio(2 * k));
  return largest;
}

std::vector<SavedPlane> Steadiness::saved_planes() const {
  std::vector<SavedPlane> planes;
  for (int k = 0; k < copy_.planes(); ++k) {
    planes.push_back({"steady/" + watched_[k].name, {copy_, k, 1}});
  }
  return planes;
}

}  // namespace gpmrt::solver
