// Any collision, as sums of rows for each pair of opposite populations.
#include "kernel/targets.hpp"

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_pairs.cpp"
#include <hwy/foreach_target.h>

#include "kernel/upcoming-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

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
  const Upcoming upcoming(collision, inputs, ahead);
  Vec alarm = all(0);
  for (int x = 0; x < n; x += paired_vectors * width) {
    upcoming.prefetch<lanes>(x);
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

void add_pairs(Kernels& kernels) { kernels.collide_pairs = &choose_collide_pairs; }

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_pairs);
void add_simd_pairs(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_pairs)(kernels); }
}  // namespace gpmrt::kernel
#endif
