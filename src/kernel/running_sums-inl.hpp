// How a D2Q9 scalar that stores phi and j takes a whole step. Highway includes this once for each
// instruction set.
//
// No population is formed. Split two opposite ones along e into an even part E and an odd part O.
// The cell at x + e then gets the mass b E + a O from them, and the flux e (a E + b O), while their
// own cell keeps 1 - b of each. The incoming row adds these to running sums of the next moments.
#if defined(GPMRT_KERNEL_RUNNING_SUMS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef GPMRT_KERNEL_RUNNING_SUMS_INL_HPP
#undef GPMRT_KERNEL_RUNNING_SUMS_INL_HPP
#else
#define GPMRT_KERNEL_RUNNING_SUMS_INL_HPP
#endif

#include "kernel/direct.hpp"
#include "kernel/moments-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// The first carried rows hold the running sums, and the others are scratch.
constexpr std::ptrdiff_t sum_rows = 6;

HWY_INLINE Vec plus(Vec sum, double weight, Vec value) {
  return hn::MulAdd(all(weight), value, sum);
}

/// Takes what the incoming cells at x send down, keep and send up of moment k. Fluxes are summed in
/// units of b / a.
HWY_INLINE void add_to_sums(const DirectRow& row, const ScalarShares& shares, std::ptrdiff_t k,
                            std::ptrdiff_t x, Vec down, Vec here, Vec up) {
  double* finishing = row.carried + 2 * k * row_pitch + x;
  double* following = finishing + row_pitch;
  const Vec total = load(finishing) + down;
  store(k == 0 ? total : all(shares.flux_unit) * total, row.finished + k * row.stride + x);
  store(load(following) + here, finishing);
  store(up, following);
}

/// The mass and j_y. Each pair is the sum of b E, and of a O, over the three cells that send up or
/// down, with O along the populations that move up.
HWY_INLINE void add_along_y(const DirectRow& row, const ScalarShares& shares, std::ptrdiff_t x,
                            const Pair& down, Vec mass_here, Vec flux_here, const Pair& up) {
  add_to_sums(row, shares, 0, x, down.even - down.odd, mass_here, up.even + up.odd);
  add_to_sums(row, shares, 2, x, hn::NegMulAdd(all(shares.even_flux), down.even, down.odd),
              flux_here, plus(up.odd, shares.even_flux, up.even));
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
