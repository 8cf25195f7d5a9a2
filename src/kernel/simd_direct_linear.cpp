// A whole step for one row of a linear scalar, whose weights are worked out beforehand.
#include "kernel/targets.hpp"

#include "kernel/direct.hpp"
#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_direct_linear.cpp"
#include <hwy/foreach_target.h>

#include "kernel/running_sums-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// A row's value at x, and the sum and difference of those at x - 1 and x + 1.
struct Neighbourhood {
  HWY_INLINE explicit Neighbourhood(const double* at)
      : centre(load(at)), around(pair_of(load(at - 1), load(at + 1))) {}
  Vec centre;
  Pair around;
};

HWY_FLATTEN bool step_linear_scalar(const LinearScalarStep& linear_step,
                                    const DirectRow& direct_row, int n) {
  const LinearScalarStep step = linear_step;
  const DirectRow row = direct_row;
  double* const p_row = row.carried + sum_rows * row_pitch;
  double* const q_row = p_row + row_pitch;
  Vec alarm = all(0);
  const auto find_odd_parts = [&](std::ptrdiff_t x) HWY_ATTR {
    const Vec phi = load(row.incoming + x);
    const Vec jx = load(row.incoming + row.stride + x);
    const Vec jy = load(row.incoming + 2 * row.stride + x);
    const auto part = [&](const std::array<double, 3>& w)
                          HWY_ATTR { return plus(plus(all(w[2]) * jy, w[1], jx), w[0], phi); };
    const Vec p = part(step.odd_parts[0]);
    store(p, p_row + x);
    store(part(step.odd_parts[1]), q_row + x);
    alarm += p;
  };
  find_odd_parts(-width);
  along_row<0, 1>(row.incoming + row.ahead, row.stride, n, find_odd_parts);
  find_odd_parts(round_up(n));

  along_row<1, 3>(row.incoming + row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    const Neighbourhood phi(row.incoming + x);
    const Neighbourhood p(p_row + x);
    const Neighbourhood q(q_row + x);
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
  });
  return all_finite(alarm);
}

void add_direct_linear(DirectKernels& kernels) { kernels.linear_scalar = &step_linear_scalar; }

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
