// The collision of a vector of flow cells. Highway includes this once for each instruction set.
#if defined(GPMRT_KERNEL_FLOW_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef GPMRT_KERNEL_FLOW_INL_HPP
#undef GPMRT_KERNEL_FLOW_INL_HPP
#else
#define GPMRT_KERNEL_FLOW_INL_HPP
#endif

#include <algorithm>

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// Moments and populations are stored less their values at rest, where the density is 1.
/// Each moment becomes (m_eq + F/2) + (1 - s) (m - m_eq + F/2), with F its force term.
///
/// Second moments are worked out in twelfths, which is how the populations need them.
template <int stored, bool forced>
class FlowCells {
 public:
  HWY_INLINE FlowCells(const FlowCollision& collision, const double* moments, std::ptrdiff_t stride)
      : rates_(collision),
        shear_rate_(std::max(1 - collision.keep_shear, 1e-100)),
        moments_(moments),
        stride_(stride) {}

  /// 1 / (12 rho). A division takes long, so callers start it one vector before it is needed.
  [[nodiscard]] HWY_INLINE Vec volume(std::ptrdiff_t x) const {
    return all(1.0 / 12) / (all(1) + load(moments_ + x));
  }

  /// Calls `put(i, f*_i)`. Returns a value that is finite only if the populations are.
  template <class Put>
  HWY_INLINE Vec collide(std::ptrdiff_t x, Vec volume, const Put& put) const {
    constexpr int shear = stored == 5 ? 3 : 4;  // without the bulk moment, the others move up
    const auto moment = [&](int k) HWY_ATTR { return load(moments_ + k * stride_ + x); };
    const Vec excess = moment(0);
    Vec jx = moment(1);
    Vec jy = moment(2);
    Vec ax = all(0);
    Vec ay = all(0);
    const Vec half_density = hn::MulAdd(all(0.5), excess, all(0.5));
    if constexpr (forced) {
      ax = load(rates_.acceleration[0], x);
      ay = load(rates_.acceleration[1], x);
      jx = hn::MulAdd(half_density, ax, jx);
      jy = hn::MulAdd(half_density, ay, jy);
    }

    // A shear moment becomes s (m_eq + m (1 - s) / s + F/2 (2 - s) / s); the s comes last.
    const Vec kept = all(rates_.keep_shear / (12 * shear_rate_));
    const Vec uy = jy * volume;
    const Vec xx = jx * (jx * volume);
    Vec diagonal = hn::MulAdd(jy, uy, hn::MulAdd(all(1.0 / 36), excess, xx));
    Vec difference = hn::MulAdd(kept, moment(shear), hn::NegMulAdd(jy, uy, xx));
    Vec cross = hn::MulAdd(jx, uy, kept * moment(shear + 1));
    Vec before = diagonal;  // (excess + 3 trace) / 36, of m_eq - F/2
    if constexpr (forced) {
      const double share = (1 + rates_.keep_shear) / (12 * shear_rate_);
      const Vec work_x = ax * jx;
      const Vec work = hn::MulAdd(ay, jy, work_x);
      before = hn::NegMulAdd(all(1.0 / 12), work, diagonal);
      diagonal = hn::MulAdd(all(1.0 / 12), work, diagonal);
      difference = hn::MulAdd(all(share), hn::NegMulAdd(ay, jy, work_x), difference);
      cross = hn::MulAdd(all(share / 2), hn::MulAdd(ax, jy, ay * jx), cross);
      jx = hn::MulAdd(half_density, ax, jx);
      jy = hn::MulAdd(half_density, ay, jy);
    }

    // f* = inverse(M) m*, in the even and odd parts that opposite populations share.
    Vec axis = hn::MulAdd(all(1.0 / 12), excess, diagonal);
    Vec axis_x = jx;
    Vec axis_y = jy;
    if constexpr (stored >= 6) {
      const Vec trace = hn::MulSub(all(36), before, excess + excess);  // 3 trace - excess
      const Vec off_bulk = (moment(3) + excess) - trace;
      axis = hn::MulAdd(all(-rates_.keep_bulk / 36), off_bulk, axis);
      diagonal = hn::MulAdd(all(rates_.keep_bulk / 18), off_bulk, diagonal);
      if constexpr (stored == 9) {
        const Vec off_fourth = moment(6) + trace;
        axis = hn::MulAdd(all(-rates_.keep_fourth / 18), off_fourth, axis);
        diagonal = hn::MulAdd(all(rates_.keep_fourth / 36), off_fourth, diagonal);
        const Vec off_x = moment(7) + moment(1);
        const Vec off_y = moment(8) + moment(2);
        axis_x = hn::MulAdd(all(-rates_.keep_third / 2), off_x, axis_x);
        axis_y = hn::MulAdd(all(-rates_.keep_third / 2), off_y, axis_y);
        jx = hn::MulAdd(all(rates_.keep_third), off_x, jx);
        jy = hn::MulAdd(all(rates_.keep_third), off_y, jy);
      }
    }
    const auto put_pair = [&](int i, int opposite, Vec even, double weight, Vec odd) HWY_ATTR {
      put(i, hn::MulAdd(all(weight), odd, even));
      put(opposite, hn::NegMulAdd(all(weight), odd, even));
    };
    const Vec rate = all(3 * shear_rate_);
    const Vec rest = hn::NegMulAdd(all(4), axis + diagonal, excess);
    put(0, rest);
    put_pair(1, 3, hn::MulAdd(rate, difference, axis), 1.0 / 3, axis_x);
    put_pair(2, 4, hn::NegMulAdd(rate, difference, axis), 1.0 / 3, axis_y);
    put_pair(5, 7, hn::MulAdd(rate, cross, diagonal), 1.0 / 12, jy + jx);
    put_pair(6, 8, hn::NegMulAdd(rate, cross, diagonal), 1.0 / 12, jy - jx);
    return rest;
  }

 private:
  FlowCollision rates_;
  double shear_rate_;
  const double* moments_;
  std::ptrdiff_t stride_;
};

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
