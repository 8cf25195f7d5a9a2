// The propagation of a vector of cells. Highway includes this once for each instruction set.
#if defined(GPMRT_KERNEL_MOMENTS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef GPMRT_KERNEL_MOMENTS_INL_HPP
#undef GPMRT_KERNEL_MOMENTS_INL_HPP
#else
#define GPMRT_KERNEL_MOMENTS_INL_HPP
#endif

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// The sum and the difference of two opposite values.
struct Pair {
  Vec even;
  Vec odd;
};

HWY_INLINE Pair pair_of(Vec along, Vec against) {
  along = in_register(along);
  against = in_register(against);
  return {along + against, along - against};
}

struct Shares {
  Vec behind;
  Vec here;
  Vec beyond;
};

/// Propagates, and stores m = M f for the lattice's standard M. `population(i, dx, dy)` is f*_i at
/// that offset, and `streaming` is a = b = 1.
template <int q, int stored, bool streaming, class Population>
HWY_INLINE void store_moments(const Shares& shares, const Population& population, double* moments,
                              std::ptrdiff_t stride) {
  const auto pull = [&](int i, int ex, int ey) HWY_ATTR {
    const Vec upstream = population(i, -ex, -ey);
    if constexpr (streaming) return upstream;
    return hn::MulAdd(
        shares.behind, upstream,
        hn::MulAdd(shares.beyond, population(i, ex, ey), shares.here * population(i, 0, 0)));
  };
  const auto pair = [&](int i, int opposite, int ex, int ey)
                        HWY_ATTR { return pair_of(pull(i, ex, ey), pull(opposite, -ex, -ey)); };
  const auto put = [&](int k, Vec value) HWY_ATTR { store(value, moments + k * stride); };

  const Vec rest = population(0, 0, 0);
  const Pair east = pair(1, q == 3 ? 2 : 3, 1, 0);
  if constexpr (q == 3) {
    put(0, rest + east.even);
    put(1, east.odd);
    put(2, east.even - (rest + rest));
  } else if constexpr (q == 5) {
    const Pair north = pair(2, 4, 0, 1);
    const Vec axes = east.even + north.even;
    put(0, rest + axes);
    put(1, east.odd);
    put(2, north.odd);
    if constexpr (stored == 5) {
      put(3, hn::NegMulAdd(all(4), rest, axes));
      put(4, east.even - north.even);
    }
  } else {
    constexpr int shear = stored == 5 ? 3 : 4;  // without the bulk moment, the others move up
    const Pair north = pair(2, 4, 0, 1);
    const Pair north_east = pair(5, 7, 1, 1);
    const Pair north_west = pair(6, 8, -1, 1);
    const Vec axes = east.even + north.even;
    const Vec diagonals = north_east.even + north_west.even;
    const Vec diagonals_x = north_east.odd - north_west.odd;
    const Vec diagonals_y = north_east.odd + north_west.odd;
    put(0, rest + axes + diagonals);
    put(1, east.odd + diagonals_x);
    put(2, north.odd + diagonals_y);
    if constexpr (stored >= 5) {
      put(shear, east.even - north.even);
      put(shear + 1, north_east.even - north_west.even);
    }
    if constexpr (stored >= 6) {
      put(3, hn::NegMulAdd(all(4), rest, hn::MulSub(all(2), diagonals, axes)));
    }
    if constexpr (stored == 9) {
      put(6, hn::MulAdd(all(4), rest, hn::NegMulAdd(all(2), axes, diagonals)));
      put(7, hn::NegMulAdd(all(2), east.odd, diagonals_x));
      put(8, hn::NegMulAdd(all(2), north.odd, diagonals_y));
    }
  }
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
