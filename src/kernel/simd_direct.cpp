// Whole steps for one row: a flow, and a linear scalar.
#include "kernel/targets.hpp"

#include "kernel/direct.hpp"
#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_direct.cpp"
#include <hwy/foreach_target.h>

#include "kernel/flow-inl.hpp"
#include "kernel/moments-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// Where a flow's populations wait between their collision and their last use. Each new one takes
/// the place of one that was just read for the last time, so few cache lines are touched.
template <bool streaming>
class WaitingPopulations {
 public:
  HWY_INLINE explicit WaitingPopulations(const DirectRow& row) {
    const auto start = [&](std::ptrdiff_t index) { return row.carried + index * row_pitch; };
    level_ = start(row.turn % 2 * 3);
    if constexpr (streaming) {
      moving_[0] = start(9 + row.turn % 3 * 3);
      moving_[2] = start(6);
    } else {
      for (unsigned k = 0; k < 3; ++k) moving_[k] = start(6 + (row.turn + k) % 3 * 6);
    }
  }

  /// Population i of the row that lies dy above the one to finish.
  [[nodiscard]] HWY_INLINE double* at(int i, int dy) const {
    return (step_y[i] == 0 ? level_ : moving_[1 + dy]) +
           std::ptrdiff_t{streaming ? place[i] % 3 : place[i]} * row_pitch;
  }
  [[nodiscard]] HWY_INLINE double* incoming(int i) const {
    return at(i, streaming ? -step_y[i] : -1);
  }

 private:
  static constexpr std::array step_y{0, 0, 1, 0, -1, 1, 1, -1, -1};
  static constexpr std::array place{0, 1, 0, 2, 3, 1, 2, 4, 5};
  double* level_;                    ///< those that stay in their row
  std::array<double*, 3> moving_{};  ///< the others, of the rows below, at and above
};

template <int stored, bool forced, bool streaming>
HWY_FLATTEN bool step_flow(const FlowStep& step, const DirectRow& direct_row, int n) {
  const DirectRow row = direct_row;
  const FlowCells<stored, forced> cells(step.collision, row.incoming, row.stride);
  const WaitingPopulations<streaming> waiting(row);
  const Shares shares{all(step.shares[0]), all(step.shares[1]), all(step.shares[2])};
  Vec alarm = all(0);
  Vec next_volume = cells.volume(-width);
  const auto collide = [&](std::ptrdiff_t x, std::ptrdiff_t next) HWY_ATTR {
    const Vec volume = next_volume;
    next_volume = cells.volume(next);
    alarm += cells.collide(
        x, volume, [&](int i, Vec value) HWY_ATTR { store(value, waiting.incoming(i) + x); });
  };
  // The collision stays a vector behind, as it overwrites what the propagation reads.
  along_row<0, stored>(row.incoming + row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    const auto population = [&](int i, int dx, int dy)
                                HWY_ATTR { return load(waiting.at(i, dy) + x + dx); };
    store_moments<9, stored, streaming>(shares, population, row.finished + x, row.stride);
    collide(x - width, x);
  });
  for (int x = round_up(n) - width; x <= n; x += width) collide(x, round_up(n));
  return all_finite(alarm);
}

template <int stored>
FlowStepFunction choose_by_kind(bool forced, bool streaming) {
  if (streaming) return forced ? &step_flow<stored, true, true> : &step_flow<stored, false, true>;
  return forced ? &step_flow<stored, true, false> : &step_flow<stored, false, false>;
}

FlowStepFunction choose_step_flow(const FlowStep& step, int stored, bool forced) {
  const bool streaming = step.shares[0] == 1 && step.shares[1] == 0;
  if (stored == 5) return choose_by_kind<5>(forced, streaming);
  return stored == 6 ? choose_by_kind<6>(forced, streaming) : choose_by_kind<9>(forced, streaming);
}

/// A row's value at x, and the sum and difference of those at x - 1 and x + 1.
struct Neighbourhood {
  HWY_INLINE explicit Neighbourhood(const double* at)
      : centre(load(at)), around(pair_of(load(at - 1), load(at + 1))) {}
  Vec centre;
  Pair around;
};

/// No population is formed. The incoming row adds its part to running sums of the next moments.
HWY_FLATTEN bool step_scalar(const ScalarStep& scalar_step, const DirectRow& direct_row, int n) {
  const ScalarStep step = scalar_step;
  const DirectRow row = direct_row;
  const auto carried = [&](std::ptrdiff_t k, std::ptrdiff_t x) {
    return row.carried + k * row_pitch + x;
  };
  // Rows 0 to 2 hold the sums for the row to finish, 3 to 5 those for the incoming row.
  constexpr int odd_rows = 6;
  Vec alarm = all(0);
  const auto find_odd_parts = [&](std::ptrdiff_t x) HWY_ATTR {
    const Vec phi = load(row.incoming + x);
    const Vec jx = load(row.incoming + row.stride + x);
    const Vec jy = load(row.incoming + 2 * row.stride + x);
    const auto part = [&](const std::array<double, 3>& w) HWY_ATTR {
      return hn::MulAdd(all(w[0]), phi, hn::MulAdd(all(w[1]), jx, all(w[2]) * jy));
    };
    const Vec p = part(step.odd_parts[0]);
    store(p, carried(odd_rows, x));
    store(part(step.odd_parts[1]), carried(odd_rows + 1, x));
    alarm += p;
  };
  find_odd_parts(-width);
  along_row<0, 1>(row.incoming + row.ahead, row.stride, n, find_odd_parts);
  find_odd_parts(round_up(n));

  along_row<1, 3>(row.incoming + row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    const Neighbourhood phi(row.incoming + x);
    const Neighbourhood p(carried(odd_rows, x));
    const Neighbourhood q(carried(odd_rows + 1, x));
    const auto plus = [&](Vec sum, double weight, Vec value)
                          HWY_ATTR { return hn::MulAdd(all(weight), value, sum); };
    const auto plus_phi = [&](Vec sum, const ScalarStep::Weights& w) HWY_ATTR {
      return plus(plus(plus(sum, w.centre, phi.centre), w.sum, phi.around.even), w.difference,
                  phi.around.odd);
    };
    const auto sum = [&](int k) HWY_ATTR { return load(carried(k, x)); };

    // b E and a O of the populations that move up, and b E and -a O of those that move down.
    const Vec even = plus(all(step.even_up.centre) * phi.centre, step.even_up.sum, phi.around.even);
    const Vec even_up = plus(even, step.even_up.difference, phi.around.odd);
    const Vec even_down = hn::NegMulAdd(all(step.even_up.difference), phi.around.odd, even);
    const auto [odd_up, odd_down] =
        pair_of(plus(q.around.even + q.centre, step.odd_up, phi.centre), p.around.odd);

    store(sum(0) + (even_down - odd_down), row.finished + x);
    store(plus_phi(sum(3) + p.around.odd, step.mass_here), carried(0, x));
    store(even_up + odd_up, carried(3, x));

    store(hn::NegMulAdd(all(step.a_over_b), even_down, plus(sum(2), step.b_over_a, odd_down)),
          row.finished + 2 * row.stride + x);
    store(plus(plus(sum(5), step.flux_y_here, phi.centre), step.resting_y, q.centre),
          carried(2, x));
    store(plus(all(step.a_over_b) * even_up, step.b_over_a, odd_up), carried(5, x));

    const Vec both_ways = plus(p.around.even, step.flux_x_up.difference, phi.around.odd);
    const auto [flux_up, flux_down] =
        pair_of(both_ways, plus(q.around.odd, step.flux_x_up.sum, phi.around.even));
    store(all(step.b_over_a) * (sum(1) + flux_down), row.finished + row.stride + x);
    store(plus_phi(plus(sum(4) + both_ways, step.resting_x, p.centre), step.flux_x_here),
          carried(1, x));
    store(flux_up, carried(4, x));
  });
  return all_finite(alarm);
}

void add_direct_steps(Kernels& kernels) {
  static const DirectKernels direct{&choose_step_flow, &step_scalar};
  kernels.direct = &direct;
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_direct_steps);
void add_simd_direct_steps(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_direct_steps)(kernels); }
}  // namespace gpmrt::kernel
#endif
