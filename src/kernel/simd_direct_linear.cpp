// A whole step for one row of a linear scalar, whose weights are worked out beforehand.
#include "kernel/targets.hpp"

#include "kernel/direct.hpp"
#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_direct_linear.cpp"
#include <hwy/foreach_target.h>

#include "kernel/running_sums-inl.hpp"
#include "kernel/window-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// A row's value at x, and the sum and difference of those at x - 1 and x + 1.
struct Neighbourhood {
  HWY_INLINE explicit Neighbourhood(const double* at)
      : centre(load(at)), around(pair_of(load(at - 1), load(at + 1))) {}
  HWY_INLINE explicit Neighbourhood(const Window& window)
      : centre(window.at(0)), around(pair_of(window.at(-1), window.at(1))) {}
  Vec centre;
  Pair around;
};

/// P and Q of the incoming cells at x.
HWY_INLINE std::array<Vec, 2> odd_parts(const LinearScalarStep& step, const DirectRow& row,
                                        std::ptrdiff_t x) {
  const Vec phi = load(row.incoming + x);
  const Vec jx = load(row.incoming + row.stride + x);
  const Vec jy = load(row.incoming + 2 * row.stride + x);
  const auto part = [&](const std::array<double, 3>& w)
                        HWY_ATTR { return plus(plus(all(w[2]) * jy, w[1], jx), w[0], phi); };
  return {part(step.odd_parts[0]), part(step.odd_parts[1])};
}

/// Returns a value that is finite only if the moments are.
HWY_INLINE Vec push_odd_parts(const LinearScalarStep& step, const DirectRow& row, std::ptrdiff_t x,
                              Window& p_window, Window& q_window) {
  const auto [p, q] = odd_parts(step, row, x);
  p_window.push(p);
  q_window.push(q);
  return p;
}

/// Adds what the incoming cells send to column x to the running sums.
HWY_INLINE void send_linear(const LinearScalarStep& step, const DirectRow& row, std::ptrdiff_t x,
                            const Neighbourhood& p, const Neighbourhood& q) {
  const Neighbourhood phi(row.incoming + x);
  const auto plus_phi = [&](Vec sum, const LinearScalarStep::Weights& w) HWY_ATTR {
    return plus(plus(plus(sum, w.centre, phi.centre), w.sum, phi.around.even), w.difference,
                phi.around.odd);
  };
  const Vec even = plus(all(step.even_up.centre) * phi.centre, step.even_up.sum, phi.around.even);
  const Vec odd = plus(q.around.even + q.centre, step.odd_up, phi.centre);
  const Vec cross = all(step.even_up.difference) * phi.around.odd;
  add_along_y(row, step.shares, x, {even - cross, odd - p.around.odd},
              plus_phi(p.around.odd, step.mass_here),
              plus(all(step.flux_y_here) * phi.centre, 3 * step.shares.odd_kept, q.centre),
              {even + cross, odd + p.around.odd});

  const Vec both_ways = plus(p.around.even, step.flux_x_up.difference, phi.around.odd);
  const Vec one_way = plus(q.around.odd, step.flux_x_up.sum, phi.around.even);
  add_to_sums(row, step.shares, 1, x, both_ways - one_way,
              plus_phi(plus(both_ways, 3 * step.shares.odd_kept, p.centre), step.flux_x_here),
              both_ways + one_way);
}

HWY_FLATTEN bool step_linear_by_rows(const LinearScalarStep& linear_step,
                                     const DirectRow& direct_row, int n) {
  const LinearScalarStep step = linear_step;
  const DirectRow row = direct_row;
  double* const p_row = row.carried + sum_rows * row_pitch;
  double* const q_row = p_row + row_pitch;
  Vec alarm = all(0);
  const auto find_odd_parts = [&](std::ptrdiff_t x) HWY_ATTR {
    const auto [p, q] = odd_parts(step, row, x);
    store(p, p_row + x);
    store(q, q_row + x);
    alarm += p;
  };
  find_odd_parts(-width);
  along_row<0, 1>(row.incoming, row.ahead, row.stride, n, find_odd_parts);
  find_odd_parts(round_up(n));
  along_row<1, 3>(row.incoming, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    send_linear(step, row, x, Neighbourhood(p_row + x), Neighbourhood(q_row + x));
  });
  return all_finite(alarm);
}

HWY_FLATTEN bool step_linear_by_windows(const LinearScalarStep& linear_step,
                                        const DirectRow& direct_row, int n) {
  const LinearScalarStep step = linear_step;
  const DirectRow row = direct_row;
  Window p_window{};
  Window q_window{};
  Vec alarm = push_odd_parts(step, row, -width, p_window, q_window);
  alarm += push_odd_parts(step, row, 0, p_window, q_window);
  along_row<0, 3>(row.incoming, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    alarm += push_odd_parts(step, row, x + width, p_window, q_window);
    send_linear(step, row, x, Neighbourhood(p_window), Neighbourhood(q_window));
  });
  return all_finite(alarm);
}

void add_direct_linear(DirectKernels& kernels) {
  kernels.linear_scalar = prefers_windows ? &step_linear_by_windows : &step_linear_by_rows;
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_direct_linear);
void add_simd_direct_linear(DirectKernels& kernels) {
  HWY_DYNAMIC_DISPATCH(add_direct_linear)(kernels);
}
}  // namespace gpmrt::kernel
#endif
