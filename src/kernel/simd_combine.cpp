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

/// The terms of one column of a stencil, for `vectors` vectors of cells in each row.
template <int height, int vectors>
HWY_INLINE void add_column(const double* weights, const double* input, std::ptrdiff_t row_stride,
                           std::array<Vec, std::size_t{convolved_rows} * vectors>& sums) {
#pragma GCC unroll 16
  for (int k = 0; k < convolved_rows + height - 1; ++k, input += row_stride) {
#pragma GCC unroll 4
    for (int v = 0; v < vectors; ++v) {
      const Vec value = load(input + v * width);
#pragma GCC unroll 8
      for (int y = 0; y < convolved_rows; ++y) {
        Vec& sum = sums[y * vectors + v];
        if (k >= y && k < y + height) sum = hn::MulAdd(all(weights[k - y]), value, sum);
      }
    }
  }
}

template <int vectors>
HWY_INLINE Vec convolve_block(const Combination& combination, const Columns& columns,
                              const double* const* inputs, std::ptrdiff_t shift, double* result) {
  const std::ptrdiff_t stride = columns.row_stride;
  std::array<Vec, std::size_t{convolved_rows} * vectors> sums;
#pragma GCC unroll 16
  for (Vec& sum : sums) sum = all(combination.bias[0]);
  const double* weights = combination.weights.data();
  for (const int height : columns.heights) {
    const double* input = *inputs + shift;
    switch (height) {
      case 1: add_column<1, vectors>(weights, input, stride, sums); break;
      case 2: add_column<2, vectors>(weights, input, stride, sums); break;
      case 3: add_column<3, vectors>(weights, input, stride, sums); break;
      case 4: add_column<4, vectors>(weights, input, stride, sums); break;
      case 5: add_column<5, vectors>(weights, input, stride, sums); break;
      case 6: add_column<6, vectors>(weights, input, stride, sums); break;
      default: add_column<tallest_column, vectors>(weights, input, stride, sums);
    }
    weights += height;
    inputs += height;
  }
  Vec total = all(0);
#pragma GCC unroll 16
  for (int s = 0; s < convolved_rows * vectors; ++s) {
    store(sums[s], result + s / vectors * stride + s % vectors * width);
    total += sums[s];
  }
  return total;
}

bool convolve(const Combination& combination, const Columns& columns, const double* const* inputs,
              std::ptrdiff_t shift, double* result, int n, const MomentRow& soon, int planes) {
  constexpr int vectors = width == lanes ? 4 : 2;  // as many sums as the registers hold
  Vec alarm = all(0);
  int x = 0;
  for (; x + (vectors - 1) * width < n; x += vectors * width) {
    for (int at = round_up(x); at < x + vectors * width; at += lanes) {
      for (int k = 0; k < planes; ++k) {
        __builtin_prefetch(soon.first + soon.ahead + k * soon.stride + at, 0, 2);
      }
    }
    alarm += convolve_block<vectors>(combination, columns, inputs, shift + x, result + x);
  }
  for (; x < n; x += width) {
    alarm += convolve_block<1>(combination, columns, inputs, shift + x, result + x);
  }
  return all_finite(alarm);
}

void add_combinations(Kernels& kernels) {
  kernels.combine = &combine;
  kernels.convolve = &convolve;
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_combinations);
void add_simd_combinations(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_combinations)(kernels); }
}  // namespace gpmrt::kernel
#endif
