// A whole step for one row of a scalar with any collision.
#include "kernel/targets.hpp"

#include "kernel/direct.hpp"
#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_direct_scalar.cpp"
#include <hwy/foreach_target.h>

#include "kernel/running_sums-inl.hpp"
#include "kernel/upcoming-inl.hpp"
#include "kernel/window-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// Sends on the parts of the cells at x. `part(k, dx)` is the mass that stays, then four of b E and
/// four of a O, in the order of `opposite_pair`. The result is finite only if the inputs are.
template <class Part>
HWY_INLINE Vec send(const DirectRow& row, const ScalarShares& shares, std::ptrdiff_t x,
                    const Part& part) {
  const auto even = [&](int p, int dx) HWY_ATTR { return part(1 + p, dx); };
  const auto odd = [&](int p, int dx) HWY_ATTR { return part(5 + p, dx); };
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
  const Vec mass_kept = part(0, 0);
  add_along_y(row, shares, x, down, mass_kept + evens.even + odds.odd,
              all(shares.odd_kept) * (odd(1, 0) + kept.even), up);
  add_to_sums(
      row, shares, 1, x, flux_down,
      plus(plus(odds.even, shares.even_flux, evens.odd), shares.odd_kept, odd(0, 0) + kept.odd),
      flux_up);
  return mass_kept + kept.even;
}

/// The same for n cells from `first` on, whose parts are in rows.
HWY_FLATTEN bool send_rows(const DirectRow& direct_row, const ScalarShares& scalar_shares,
                           const double* parts, std::ptrdiff_t first, int n) {
  const DirectRow row = direct_row;
  const ScalarShares shares = scalar_shares;
  Vec alarm = all(0);
  along_row<0, 3>(row.incoming + first, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    alarm += send(row, shares, first + x, [&](std::ptrdiff_t k, int dx) HWY_ATTR {
      return load(parts + k * row_pitch + x + dx);
    });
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

bool step_scalar_by_rows(const ScalarStep& step, const double* const* inputs, const DirectRow& row,
                         int n) {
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
    finite &= send_rows(row, step.shares, parts, first, count);
  }
  return finite;
}

/// `count` sums of the same inputs, a vector at a time.
template <int count>
class Sums {
 public:
  HWY_INLINE Sums(const std::vector<PairedCollision::Term>& terms, const double* const* inputs)
      : terms_(terms.data()), term_count_(terms.size()) {
    for (std::size_t k = 0; k < term_count_; ++k) rows_[k] = inputs[terms[k].input] + lanes;
  }

  HWY_INLINE void push(std::ptrdiff_t x, Window* windows) const {
    std::array<Vec, count> sums;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      if (k > 0 && k == term_count_) break;
      const Vec input = in_register(load(rows_[k] + x));
#pragma GCC unroll 5
      for (int s = 0; s < count; ++s) {
        const double weight = terms_[k].weights[s];
        sums[s] = k == 0 ? all(weight) * input : plus(sums[s], weight, input);
      }
    }
#pragma GCC unroll 5
    for (int s = 0; s < count; ++s) windows[s].push(sums[s]);
  }

 private:
  const PairedCollision::Term* terms_;
  std::size_t term_count_;
  std::array<const double*, ScalarStep::most_terms> rows_{};
};

HWY_INLINE void push_parts(const Sums<5>& even, const Sums<4>& odd, std::ptrdiff_t x,
                           std::array<Window, 9>& parts) {
  even.push(x, parts.data());
  odd.push(x, parts.data() + 5);
}

HWY_FLATTEN bool step_scalar_by_windows(const ScalarStep& step, const double* const* inputs,
                                        const DirectRow& direct_row, int n) {
  const DirectRow row = direct_row;
  const ScalarShares shares = step.shares;
  const Sums<5> even(step.parts.even, inputs);
  const Sums<4> odd(step.parts.odd, inputs);
  const Upcoming upcoming(step.parts, inputs, row.ahead);
  std::array<Window, 9> parts{};
  Vec alarm = all(0);
  push_parts(even, odd, -width, parts);
  push_parts(even, odd, 0, parts);
  along_row<0, 3>(row.incoming, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    upcoming.prefetch<width>(lanes + x);
    push_parts(even, odd, x + width, parts);
    alarm += send(row, shares, x, [&](int k, int dx) HWY_ATTR { return parts[k].at(dx); });
  });
  return all_finite(alarm);
}

void add_direct_scalar(DirectKernels& kernels) {
  kernels.scalar = prefers_windows ? &step_scalar_by_windows : &step_scalar_by_rows;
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
