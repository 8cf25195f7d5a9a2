// From stored moments to post-collision populations: the flow, and any linear combination.
#include "kernel/targets.hpp"

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_collide.cpp"
#include <hwy/foreach_target.h>

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// Moments and populations are stored less their values at rest, where the density is 1.
/// Each moment becomes (m_eq + F/2) + (1 - s) (m - m_eq + F/2), with F its force term.
template <int stored, bool forced>
bool collide_flow(const FlowCollision& collision, const MomentRow& moments,
                  double* HWY_RESTRICT populations, int n) {
  constexpr int shear = stored == 5 ? 3 : 4;  // without the bulk moment, the others move up
  const MomentRow row = moments;
  const FlowCollision rates = collision;
  Vec alarm = all(0);
  for (int x = 0; x < n; x += width) {
    const double* m = row.first + x;
    const auto moment = [&](int k) HWY_ATTR { return load(m + k * row.stride); };
    const auto put = [&](int i, Vec value) HWY_ATTR { store(value, populations + i * row_pitch + x); };

    const Vec excess = moment(0);
    const Vec density = all(1) + excess;
    const Vec volume = all(1) / density;
    Vec jx = moment(1);
    Vec jy = moment(2);
    Vec half_fx = all(0);
    Vec half_fy = all(0);
    if constexpr (forced) {
      half_fx = all(0.5) * load(rates.acceleration[0], x);
      half_fy = all(0.5) * load(rates.acceleration[1], x);
      jx = hn::MulAdd(density, half_fx, jx);
      jy = hn::MulAdd(density, half_fy, jy);
    }

    // The trace, difference and off-diagonal part of rho u u, and the moments' excess over them.
    const Vec ux = jx * volume;
    const Vec yy = jy * jy * volume;
    Vec trace = hn::MulAdd(ux, jx, yy);
    Vec difference = hn::MulSub(ux, jx, yy);
    Vec cross = ux * jy;
    Vec trace_before = trace;
    Vec off_difference = moment(shear) - difference;
    Vec off_cross = moment(shear + 1) - cross;
    if constexpr (forced) {
      const Vec work_x = (half_fx + half_fx) * jx;
      const Vec work_y = (half_fy + half_fy) * jy;
      const Vec work_cross = hn::MulAdd(half_fx, jy, half_fy * jx);
      trace_before -= work_x + work_y;
      trace += work_x + work_y;
      off_difference += work_x - work_y;
      difference += work_x - work_y;
      off_cross += work_cross;
      cross += work_cross;
      jx = hn::MulAdd(density, half_fx, jx);
      jy = hn::MulAdd(density, half_fy, jy);
    }
    difference = hn::MulAdd(all(rates.keep_shear), off_difference, difference);
    cross = hn::MulAdd(all(rates.keep_shear), off_cross, cross);

    // f* = inverse(M) m*, in the even and odd parts that opposite populations share.
    const Vec twelfth = all(1.0 / 12) * trace;
    Vec axis = hn::MulAdd(all(1.0 / 9), excess, twelfth);
    Vec diagonal = hn::MulAdd(all(1.0 / 36), excess, twelfth);
    Vec axis_x = jx;
    Vec axis_y = jy;
    if constexpr (stored >= 6) {
      const Vec off = hn::NegMulAdd(all(3), trace_before, moment(3) + (excess + excess));
      axis = hn::MulAdd(all(-rates.keep_bulk / 36), off, axis);
      diagonal = hn::MulAdd(all(rates.keep_bulk / 18), off, diagonal);
    }
    if constexpr (stored == 9) {
      const Vec off = hn::MulAdd(all(3), trace_before, moment(6) - excess);
      axis = hn::MulAdd(all(-rates.keep_fourth / 18), off, axis);
      diagonal = hn::MulAdd(all(rates.keep_fourth / 36), off, diagonal);
      const Vec off_x = moment(7) + moment(1);
      const Vec off_y = moment(8) + moment(2);
      axis_x = hn::MulAdd(all(-rates.keep_third / 2), off_x, axis_x);
      axis_y = hn::MulAdd(all(-rates.keep_third / 2), off_y, axis_y);
      jx = hn::MulAdd(all(rates.keep_third), off_x, jx);
      jy = hn::MulAdd(all(rates.keep_third), off_y, jy);
    }
    const auto put_pair = [&](int i, int opposite, Vec even, double weight, Vec odd) HWY_ATTR {
      put(i, hn::MulAdd(all(weight), odd, even));
      put(opposite, hn::NegMulAdd(all(weight), odd, even));
    };
    const Vec rest = hn::NegMulAdd(all(4), axis + diagonal, excess);
    alarm += rest;
    put(0, rest);
    put_pair(1, 3, hn::MulAdd(all(0.25), difference, axis), 1.0 / 3, axis_x);
    put_pair(2, 4, hn::NegMulAdd(all(0.25), difference, axis), 1.0 / 3, axis_y);
    put_pair(5, 7, hn::MulAdd(all(0.25), cross, diagonal), 1.0 / 12, jy + jx);
    put_pair(6, 8, hn::NegMulAdd(all(0.25), cross, diagonal), 1.0 / 12, jy - jx);
    prefetch<0, stored / 2>(row, x);
  }
  return all_finite(alarm);
}

CollideFlowFunction choose_collide_flow(int stored, bool forced) {
  if (stored == 5) return forced ? &collide_flow<5, true> : &collide_flow<5, false>;
  if (stored == 6) return forced ? &collide_flow<6, true> : &collide_flow<6, false>;
  return forced ? &collide_flow<9, true> : &collide_flow<9, false>;
}

/// `rows` outputs from `first` on, for `vectors` vectors of cells, with every sum in a register.
/// Returns the sum of the first output's vectors.
template <int rows, int vectors>
HWY_INLINE Vec combine_block(const Combination& combination, int first, const double* const* inputs,
                             std::ptrdiff_t shift, double* result, std::ptrdiff_t stride) {
  std::array<Vec, static_cast<std::size_t>(rows) * vectors> sums;
#pragma GCC unroll 16
  for (int s = 0; s < rows * vectors; ++s) sums[s] = all(combination.bias[first + s / vectors]);
  const double* weights = combination.weights.data() + first;
  for (int k = 0; k < combination.inputs; ++k, weights += combination.outputs) {
    const double* input = inputs[k] + shift;
#pragma GCC unroll 16
    for (int v = 0; v < vectors; ++v) {
      const Vec value = load(input + v * width);
#pragma GCC unroll 16
      for (int i = 0; i < rows; ++i) {
        sums[i * vectors + v] = hn::MulAdd(all(weights[i]), value, sums[i * vectors + v]);
      }
    }
  }
  Vec total = all(0);
#pragma GCC unroll 16
  for (int s = 0; s < rows * vectors; ++s) {
    store(sums[s], result + (first + s / vectors) * stride + s % vectors * width);
    if (s < vectors) total += sums[s];
  }
  return total;
}

template <int rows>
HWY_INLINE Vec combine_rows(const Combination& combination, int first, const double* const* inputs,
                            std::ptrdiff_t shift, double* result, std::ptrdiff_t stride, int n) {
  constexpr int vectors = rows == 1 ? 8 : 4;
  Vec total = all(0);
  int x = 0;
  for (; x + (vectors - 1) * width < n; x += vectors * width) {
    total += combine_block<rows, vectors>(combination, first, inputs, shift + x, result + x, stride);
  }
  for (; x < n; x += width) {
    total += combine_block<rows, 1>(combination, first, inputs, shift + x, result + x, stride);
  }
  return total;
}

bool combine(const Combination& combination, const double* const* inputs, std::ptrdiff_t shift,
             double* result, std::ptrdiff_t stride, int n) {
  Vec alarm = all(0);
  int first = 0;
  for (; first + 3 <= combination.outputs; first += 3) {
    alarm += combine_rows<3>(combination, first, inputs, shift, result, stride, n);
  }
  for (; first < combination.outputs; ++first) {
    alarm += combine_rows<1>(combination, first, inputs, shift, result, stride, n);
  }
  return all_finite(alarm);
}

CombineFunction choose_combine(const Combination& /*combination*/) { return &combine; }

void add_collisions(Kernels& kernels) {
  kernels.combine = &choose_combine;
  kernels.collide_flow = &choose_collide_flow;
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_collisions);
void add_simd_collisions(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_collisions)(kernels); }
}  // namespace gpmrt::kernel
#endif
