// From stored moments to post-collision populations: a flow, a linear scalar, and all else.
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
  // A division takes long, so each is started one vector before it is needed.
  const auto volume_at = [&](int x) HWY_ATTR { return all(1) / (all(1) + load(row.first + x)); };
  const int last = (n - 1) & -width;
  Vec next_volume = volume_at(0);
  for (int x = 0; x < n; x += width) {
    const double* m = row.first + x;
    const auto moment = [&](int k) HWY_ATTR { return load(m + k * row.stride); };
    const auto put = [&](int i, Vec value)
                         HWY_ATTR { store(value, populations + i * row_pitch + x); };

    const Vec excess = moment(0);
    const Vec density = all(1) + excess;
    const Vec volume = next_volume;
    next_volume = volume_at(std::min(x + width, last));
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
    Vec trace = hn::MulAdd(jx, jx, jy * jy) * volume;
    Vec difference = hn::MulSub(jx, jx, jy * jy) * volume;
    Vec cross = jx * jy * volume;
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

bool collide_scalar(const ScalarCollision& collision, const MomentRow& moments,
                    double* HWY_RESTRICT populations, int n) {
  const MomentRow row = moments;
  const std::array weights = collision.weights;
  const auto kept = [&](int a, int b) HWY_ATTR { return all(collision.keep[a][b] / 6); };
  const std::array keep{kept(0, 0), kept(0, 1), kept(1, 0), kept(1, 1)};
  Vec alarm = all(0);
  for (int x = 0; x < n; x += width) {
    const Vec phi = load(row.first + x);
    const Vec jx = load(row.first + row.stride + x);
    const Vec jy = load(row.first + 2 * row.stride + x);
    const auto put_pair = [&](std::ptrdiff_t i, std::ptrdiff_t opposite, Vec odd) HWY_ATTR {
      store(hn::MulAdd(all(weights[i]), phi, odd), populations + i * row_pitch + x);
      store(hn::MulSub(all(weights[opposite]), phi, odd), populations + opposite * row_pitch + x);
    };
    const Vec along_x = hn::MulAdd(keep[0], jx, keep[1] * jy);
    const Vec along_y = hn::MulAdd(keep[2], jx, keep[3] * jy);
    const Vec rest = all(weights[0]) * phi;
    alarm += rest + along_x;
    store(rest, populations + x);
    put_pair(1, 3, along_x);
    put_pair(2, 4, along_y);
    put_pair(5, 7, along_y + along_x);
    put_pair(6, 8, along_y - along_x);
  }
  return all_finite(alarm);
}

/// Two vectors share each weight, if they fit in a group.
constexpr int paired_vectors = width < lanes ? 2 : 1;

template <int count>
HWY_INLINE auto sum_terms(const std::array<double, 5>& bias,
                          const std::vector<PairedCollision::Term>& terms,
                          const double* const* inputs, int x) {
  std::array<Vec, std::size_t{count} * paired_vectors> sums;
#pragma GCC unroll 10
  for (int s = 0; s < count * paired_vectors; ++s) sums[s] = all(bias[s / paired_vectors]);
  for (const PairedCollision::Term& term : terms) {
    const double* input = inputs[term.input] + x;
#pragma GCC unroll 10
    for (int s = 0; s < count * paired_vectors; ++s) {
      sums[s] = hn::MulAdd(all(term.weights[s / paired_vectors]),
                           load(input + s % paired_vectors * width), sums[s]);
    }
  }
  return sums;
}

template <int pairs>
bool collide_pairs(const PairedCollision& collision, const double* const* inputs,
                   std::ptrdiff_t ahead, double* HWY_RESTRICT populations, int n) {
  Vec alarm = all(0);
  for (int x = 0; x < n; x += paired_vectors * width) {
    for (const int k : collision.prefetched) __builtin_prefetch(inputs[k] + ahead + x, 0, 2);
    const auto odd = sum_terms<pairs>(collision.odd_bias, collision.odd, inputs, x);
    const auto even = sum_terms<pairs + 1>(collision.even_bias, collision.even, inputs, x);
#pragma GCC unroll 10
    for (int s = 0; s < pairs * paired_vectors; ++s) {
      double* cells = populations + x + s % paired_vectors * width;
      const auto [along, against] = opposite_pair(s / paired_vectors, pairs);
      store(even[s + paired_vectors] + odd[s], cells + along * row_pitch);
      store(even[s + paired_vectors] - odd[s], cells + against * row_pitch);
      if (s >= paired_vectors) continue;
      store(even[s], cells);
      alarm += even[s] + odd[s];
    }
  }
  return all_finite(alarm);
}

CollidePairsFunction choose_collide_pairs(int pairs) {
  return pairs == 1 ? &collide_pairs<1> : pairs == 2 ? &collide_pairs<2> : &collide_pairs<4>;
}

void add_collisions(Kernels& kernels) {
  kernels.collide_pairs = &choose_collide_pairs;
  kernels.collide_flow = &choose_collide_flow;
  kernels.collide_scalar = &collide_scalar;
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_collisions);
void add_simd_collisions(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_collisions)(kernels); }
}  // namespace gpmrt::kernel
#endif
