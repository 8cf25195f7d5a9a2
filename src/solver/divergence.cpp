#include "solver/divergence.hpp"

#include "solver/tiling.hpp"

namespace gpmrt::solver {
namespace {

constexpr int ring_rows = 5;

std::vector<Expr> all_components(const std::vector<model::Divergence>& divergences) {
  std::vector<Expr> components;
  for (const model::Divergence& divergence : divergences) {
    components.insert(components.end(), divergence.of.begin(), divergence.of.end());
  }
  return components;
}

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
bool reaches(const Block& block, int x, int y, int axis, int cells) {
  model::Velocity e{};
  e[axis] = cells < 0 ? -1 : 1;
  for (int k = 0; k < std::abs(cells); ++k) {
    if (!block.is_open(x + k * e[0], y + k * e[1], e)) return false;
  }
  return true;
}

}  // namespace

DivergenceOperator::DivergenceOperator(const Block& block,
                                       const std::vector<model::Divergence>& divergences,
                                       CellFunction::Use use)
    : block_(block),
      components_(block, all_components(divergences), use),
      ring_(ring_rows * divergences.size() * block.problem.domain.dimensions * kernel::row_pitch) {
  for (const model::Divergence& divergence : divergences) slots_.push_back(divergence.slot);
}

void DivergenceOperator::apply(const StateView& state, double time) {
  const int dimensions = block_.problem.domain.dimensions;
  const int count = static_cast<int>(slots_.size()) * dimensions;
  const int spread = 2 * (dimensions - 1);
  const auto ring_row = [&](int component, int y) {
    return ring_.data() +
           std::ptrdiff_t{(y + ring_rows) % ring_rows * count + component} * kernel::row_pitch + 2;
  };
  const auto differentiate = [&](const Rect& run, int first_x) {
    const int y = run.y0;
    const Rect around = run.grown(1, 1);
    const bool is_open = dimensions == 2 && block_.fluid().count(around) == around.size() &&
                         block_.crossings().cells().count(run) == 0;
    for (std::size_t k = 0; k < slots_.size(); ++k) {
      const int component = static_cast<int>(k) * dimensions;
      const double* along = ring_row(component, y) - first_x;
      std::array<const double*, ring_rows> across{};
      for (int j = -spread; j <= spread; ++j) {
        across[j + 2] = ring_row(component + dimensions - 1, y + j) - first_x;
      }
      double* result = state.row(slots_[k], y);
      if (is_open) {
        for (int x = run.x0; x < run.x1; ++x) {
          result[x] = (along[x + 1] - along[x - 1]) / 2 + (across[3][x] - across[1][x]) / 2;
        }
        continue;
      }
      for (int x = run.x0; x < run.x1; ++x) {
        result[x] = slope([&](int i) { return along[x + i]; },
                          [&](int i) { return reaches(block_, x, y, 0, i); }) +
                    slope([&](int j) { return across[j + 2][x]; },
                          [&](int j) { return reaches(block_, x, y, 1, j); });
      }
    }
  };
  for_each_strip(block_.grid.owned(), CellFunction::longest_run, [&](const Rect& strip) {
    for (int y = -spread; y < strip.y1 + spread; ++y) {
      const double* const* values = components_(state, strip.x0 - 2, y, strip.width() + 4, time);
      for (int k = 0; k < count; ++k) std::copy_n(values[k], strip.width() + 4, ring_row(k, y) - 2);
      if (y < spread) continue;
      block_.fluid().for_each({strip.x0, strip.x1, y - spread, y - spread + 1},
                              [&](const Rect& run) { differentiate(run, strip.x0); });
    }
  });
}

}  // namespace gpmrt::solver
