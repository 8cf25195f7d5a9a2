// Linear combinations of rows, which is what the finite-difference stencils are.
#include "kernel/targets.hpp"

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_combine.cpp"
#include <hwy/foreach_target.h>

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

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
    total +=
        combine_block<rows, vectors>(combination, first, inputs, shift + x, result + x, stride);
  }
  for (; x < n; x += width) {
    total += combine_block<rows, 1>(combination, first, inputs, shift + x, result + x, stride);
  }
  return total;
}

/// One input and one output, as most of a model's memories have.
bool scale(const Combination& combination, const double* input, double* result, int n) {
  const Vec weight = all(combination.weights[0]);
  const Vec bias = all(combination.bias[0]);
  std::array alarms{all(0), all(0)};
#pragma GCC unroll 2
  for (int x = 0; x < n; x += width) {
    const Vec value = hn::MulAdd(weight, load(input + x), bias);
    store(value, result + x);
    alarms = {alarms[1], alarms[0] + value};
  }
  return all_finite(alarms[0] + alarms[1]);
}

bool combine(const Combination& combination, const double* const* inputs, std::ptrdiff_t shift,
             double* result, std::ptrdiff_t stride, int n) {
  if (combination.inputs == 1 && combination.outputs == 1) {
    return scale(combination, inputs[0] + shift, result, n);
  }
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

void add_combinations(Kernels& kernels) { kernels.combine = &combine; }

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_combinations);
void add_simd_combinations(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_combinations)(kernels); }
}  // namespace gpmrt::kernel
#endif
