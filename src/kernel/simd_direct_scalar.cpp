// A whole step for one row of a D2Q9 scalar that stores phi and j.
//
// No population is formed. Split two opposite ones along e into an even part E and an odd part O.
// The cell at x + e then gets the mass b E + a O from them, and the flux e (a E + b O), while their
// own cell keeps 1 - b of each. The incoming row adds these to running sums of the next moments.
#include "kernel/targets.hpp"

#include "kernel/direct.hpp"
#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_direct_scalar.cpp"
#include <hwy/foreach_target.h>

#include "kernel/moments-inl.hpp"
#include "kernel/upcoming-inl.hpp"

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

/// Sends on the parts of n cells from `first` on. `parts` has a row for the mass that stays, then
/// four for b E and four for a O, in the order of `opposite_pair`. False if one is not finite.
HWY_FLATTEN bool send_parts(const DirectRow& direct_row, const ScalarShares& scalar_shares,
                            const double* parts, std::ptrdiff_t first, int n) {
  const DirectRow row = direct_row;
  const ScalarShares shares = scalar_shares;
  Vec alarm = all(0);
  along_row<0, 3>(row.incoming + row.ahead + first, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    const auto even = [&](std::ptrdiff_t p, int dx)
                          HWY_ATTR { return load(parts + (1 + p) * row_pitch + x + dx); };
    const auto odd = [&](std::ptrdiff_t p, int dx) HWY_ATTR { return even(p + 4, dx); };
    // What the diagonals send up (dy = 1) or down: the sum of their parts, and their j_x.
    const auto diagonals = [&](int dy) HWY_ATTR {
      const Pair evens = pair_of(even(2, -dy), even(3, dy));
      const Pair odds = pair_of(odd(2, -dy), odd(3, dy));
      return std::pair(Pair{evens.even + even(1, 0), odds.even + odd(1, 0)},
                       dy > 0 ? plus(odds.odd, shares.even_flux, evens.odd)
                              : hn::NegMulAdd(all(shares.even_flux), evens.odd, odds.odd));
    };
    const auto [up, flux_up] = diagonals(1);
    const auto [down, flux_down] = diagonals(-1);
    const Pair evens = pair_of(even(0, -1), even(0, 1));
    const Pair odds = pair_of(odd(0, -1), odd(0, 1));
    const Pair kept = pair_of(odd(2, 0), odd(3, 0));
    const Vec mass_kept = load(parts + x);
    alarm += mass_kept + kept.even;
    add_along_y(row, shares, first + x, down, mass_kept + evens.even + odds.odd,
                all(shares.odd_kept) * (odd(1, 0) + kept.even), up);
    add_to_sums(
        row, shares, 1, first + x, flux_down,
        plus(plus(odds.even, shares.even_flux, evens.odd), shares.odd_kept, odd(0, 0) + kept.odd),
        flux_up);
  });
  return all_finite(alarm);
}

using SumFunction = void (*)(const PairedCollision::Term*, const double* const* inputs,
                             std::ptrdiff_t first, const Upcoming&, double* sums, int n);

/// Writes `count` rows of sums for cells -1 to n, which are those from `first` on in the inputs.
/// Two vectors share each weight, and the number of terms is fixed, so no time goes on lists.
template <int count, int term_count>
HWY_FLATTEN void store_sums(const PairedCollision::Term* terms, const double* const* inputs,
                            std::ptrdiff_t first, const Upcoming& upcoming, double* sums, int n) {
  std::array<const double*, term_count> rows{};
#pragma GCC unroll 8
  for (int k = 0; k < term_count; ++k) rows[k] = inputs[terms[k].input] + first;
  for (std::ptrdiff_t x = -width; x <= n; x += 2 * width) {
    if constexpr (count == 4) upcoming.prefetch<2 * width>(first + x);
    std::array<std::array<Vec, 2>, count> values;
#pragma GCC unroll 8
    for (int k = 0; k < term_count; ++k) {
      const std::array input{in_register(load(rows[k] + x)),
                             in_register(load(rows[k] + x + width))};
#pragma GCC unroll 10
      for (int s = 0; s < 2 * count; ++s) {
        Vec& value = values[s / 2][s % 2];
        const Vec weight = all(terms[k].weights[s / 2]);
        value = k == 0 ? weight * input[s % 2] : hn::MulAdd(weight, input[s % 2], value);
      }
    }
#pragma GCC unroll 10
    for (std::ptrdiff_t s = 0; s < 2 * count; ++s) {
      store(values[s / 2][s % 2], sums + s / 2 * row_pitch + x + s % 2 * width);
    }
  }
}

template <int count>
SumFunction sum_function(std::size_t term_count) {
  static constexpr auto table = []<int... k>(std::integer_sequence<int, k...>) {
    return std::array{&store_sums<count, k + 1>...};
  }
  (std::make_integer_sequence<int, ScalarStep::most_terms>{});
  return table[term_count - 1];
}

bool step_scalar(const ScalarStep& step, const double* const* inputs, const DirectRow& row, int n) {
  constexpr int chunk = 256;  // its parts stay in the first-level cache
  const auto& [even_bias, odd_bias, even, odd, prefetched] = step.parts;
  const SumFunction sum_even = sum_function<5>(even.size());
  const SumFunction sum_odd = sum_function<4>(odd.size());
  const Upcoming upcoming(step.parts, inputs, row.ahead);
  double* const parts = row.carried + sum_rows * row_pitch;
  bool finite = true;
  for (int first = 0; first < n; first += chunk) {
    const int count = std::min(chunk, n - first);
    sum_even(even.data(), inputs, lanes + first, upcoming, parts, count);
    sum_odd(odd.data(), inputs, lanes + first, upcoming, parts + 5 * row_pitch, count);
    finite &= send_parts(row, step.shares, parts, first, count);
  }
  return finite;
}

void add_direct_scalar(DirectKernels& kernels) {
  kernels.linear_scalar = &step_linear_scalar;
  kernels.scalar = &step_scalar;
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_direct_scalar);
void add_simd_direct_scalar(DirectKernels& kernels) {
  HWY_DYNAMIC_DISPATCH(add_direct_scalar)(kernels);
}
}  // namespace gpmrt::kernel
#endif
