// From post-collision populations to the next step's stored moments.
#include "kernel/targets.hpp"

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_propagate.cpp"
#include <hwy/foreach_target.h>

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// The sum and the difference of two opposite populations.
struct Pair {
  Vec even;
  Vec odd;
};

/// `streaming` is a = b = 1. The moments are the rows of the lattice's standard M.
template <int q, int stored, bool streaming>
void propagate(const Propagation& propagation, const PopulationRows& population_rows,
               const MomentRow& moments, int n) {
  const PopulationRows rows = population_rows;
  const MomentRow row = moments;
  const Vec behind = all(propagation.behind);
  const Vec here = all(propagation.here);
  const Vec beyond = all(propagation.beyond);
  for (int x = 0; x < n; x += width) {
    const auto pull = [&](int i, int ex, int ey) HWY_ATTR {
      const std::ptrdiff_t at = std::ptrdiff_t{i} * row_pitch + x;
      const Vec upstream = load(rows[1 - ey] + at - ex);
      if constexpr (streaming) return upstream;
      return hn::MulAdd(
          behind, upstream,
          hn::MulAdd(beyond, load(rows[1 + ey] + at + ex), here * load(rows[1] + at)));
    };
    const auto pair = [&](int i, int opposite, int ex, int ey) HWY_ATTR {
      const Vec along = pull(i, ex, ey);
      const Vec against = pull(opposite, -ex, -ey);
      return Pair{along + against, along - against};
    };
    double* m = row.first + x;
    const auto put = [&](int k, Vec value) HWY_ATTR { store(value, m + k * row.stride); };

    const Vec rest = load(rows[1] + x);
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
    prefetch<stored == 3 ? 0 : stored / 2, stored>(row, x);
  }
}

template <bool streaming>
PropagateFunction choose_by_size(std::size_t q, int stored) {
  if (q == 3) return &propagate<3, 3, streaming>;
  if (q == 5) return stored == 3 ? &propagate<5, 3, streaming> : &propagate<5, 5, streaming>;
  switch (stored) {
    case 3: return &propagate<9, 3, streaming>;
    case 5: return &propagate<9, 5, streaming>;
    case 6: return &propagate<9, 6, streaming>;
    default: return &propagate<9, 9, streaming>;
  }
}

PropagateFunction choose_propagate(const Propagation& propagation) {
  const auto choose = propagation.behind == 1 && propagation.here == 0 ? &choose_by_size<true>
                                                                       : &choose_by_size<false>;
  return choose(propagation.velocities.size(), propagation.stored);
}

void add_propagation(Kernels& kernels) { kernels.propagate = &choose_propagate; }

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_propagation);
void add_simd_propagation(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_propagation)(kernels); }
}  // namespace gpmrt::kernel
#endif
