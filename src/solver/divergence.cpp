#include "solver/divergence.hpp"

namespace gpmrt::solver {
namespace {

/// The slope at 0 of `value(k)`, from the nodes for which `fluid(k)` holds.
template <class Value, class Fluid>
double slope(const Value& value, const Fluid& fluid) {
  if (fluid(-1) && fluid(1)) return (value(1) - value(-1)) / 2;
  const int k = fluid(1) ? 1 : -1;
  if (!fluid(k)) return 0;
  return k *
         (fluid(2 * k) ? 2 * value(k) - 1.5 * value(0) - 0.5 * value(2 * k) : value(k) - value(0));
}

/// Whether open links lead from a fluid cell to the one that is `cells` further along `axis`.
bool reaches(const Block& block, const Cell& cell, int axis, int cells) {
  model::Velocity e{};
  e[axis] = cells < 0 ? -1 : 1;
  for (int k = 0; k < std::abs(cells); ++k) {
    if (!block.is_open(moved(cell, e, k), e)) return false;
  }
  return true;
}

}  // namespace

DivergenceOperator::DivergenceOperator(const Block& block,
                                       const std::vector<model::Divergence>& divergences,
                                       CellFunction::Use use)
    : block_(block), nearby_(5 * divergences.size() * CellFunction::longest_run) {
  for (const model::Divergence& divergence : divergences) slots_.push_back(divergence.slot);
  for (int axis = 0; axis < block.problem.domain.dimensions; ++axis) {
    std::vector<Expr> components;
    for (const model::Divergence& divergence : divergences) {
      components.push_back(divergence.of[axis]);
    }
    components_.emplace_back(block, components, use);
  }
}

void DivergenceOperator::apply(const StateView& state, double time) {
  block_.fluid().for_each(block_.grid.owned(), [&](const Rect& whole) {
    const auto differentiate = [&](int from, int to) {
      for (int x = from; x < to; x += CellFunction::longest_run) {
        const Rect run = whole.with(0, x, std::min(x + CellFunction::longest_run, to));
        const Rect around = block_.grid.grown(run, 1);
        const bool is_open = block_.fluid().count(around) == around.size() &&
                             block_.crossings().cells().count(run) == 0;
        for (int axis = 0; axis < std::ssize(components_); ++axis) {
          add_slopes(state, run, time, axis, is_open);
        }
      }
    };
    // A run's ends are where it most often meets a boundary, so a long one does them apart.
    const int end = whole.width() > 4 * kernel::lanes ? 1 : 0;
    differentiate(whole.x0, whole.x0 + end);
    differentiate(whole.x0 + end, whole.x1 - end);
    differentiate(whole.x1 - end, whole.x1);
  });
}

void DivergenceOperator::add_slopes(const StateView& state, const Rect& run, double time, int axis,
                                    bool is_open) {
  const auto nearby = [&](std::size_t k, int cells) {
    return nearby_.data() + (5 * k + 2 + cells) * CellFunction::longest_run;
  };
  for (int cells = -2; cells <= 2; ++cells) {
    if (is_open && std::abs(cells) != 1) continue;
    Cell shift{};
    shift[axis] = cells;
    const double* const* values = components_[axis](state, run.shifted(shift), time);
    for (std::size_t k = 0; k < slots_.size(); ++k) {
      std::copy_n(values[k], run.width(), nearby(k, cells));
    }
  }
  for (std::size_t k = 0; k < slots_.size(); ++k) {
    double* result = state.at(slots_[k], run.first());
    if (axis == 0) std::fill_n(result, run.width(), 0.0);
    for (int i = 0; i < run.width(); ++i) {
      const auto value = [&](int cells) { return nearby(k, cells)[i]; };
      const auto fluid = [&](int cells) {
        return reaches(block_, {run.x0 + i, run.y0, run.z0}, axis, cells);
      };
      result[i] += is_open ? (value(1) - value(-1)) / 2 : slope(value, fluid);
    }
  }
}

}  // namespace gpmrt::solver
