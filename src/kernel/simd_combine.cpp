// Linear combinations of rows: a scalar's collision, and the finite-difference stencils.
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

bool combine(const Combination& combination, const double* const* inputs, std::ptrdiff_t shift,
             double* result, std::ptrdiff_t stride, int n) {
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

/// Few inputs and many outputs, as in a collision: the inputs stay in registers.
template <int count, int vectors>
HWY_INLINE Vec expand_block(const Combination& combination,
                            const std::array<const double*, count>& inputs, int x,
                            double* HWY_RESTRICT result, std::ptrdiff_t stride) {
  std::array<Vec, static_cast<std::size_t>(count) * vectors> values;
#pragma GCC unroll 32
  for (int s = 0; s < count * vectors; ++s)
    values[s] = load(inputs[s / vectors] + x + s % vectors * width);
  constexpr int outputs = 9;
  const double* weights = combination.weights.data();
  const double* bias = combination.bias.data();
  Vec total = all(0);
#pragma GCC unroll 9
  for (int i = 0; i < outputs; ++i) {
    std::array<Vec, vectors> sums;
    sums.fill(all(bias[i]));
#pragma GCC unroll 32
    for (int s = 0; s < count * vectors; ++s) {
      sums[s % vectors] =
          hn::MulAdd(all(weights[s / vectors * outputs + i]), values[s], sums[s % vectors]);
    }
#pragma GCC unroll 4
    for (int v = 0; v < vectors; ++v) {
      store(sums[v], result + i * stride + x + v * width);
      if (i == 0) total += sums[v];
    }
  }
  return total;
}

template <int count>
bool expand(const Combination& combination, const double* const* inputs, std::ptrdiff_t shift,
            double* result, std::ptrdiff_t stride, int n) {
  std::array<const double*, count> rows{};
  for (int k = 0; k < count; ++k) rows[k] = inputs[k] + shift;
  Vec alarm = all(0);
  int x = 0;
  for (; x + width < n; x += 2 * width)
    alarm += expand_block<count, 2>(combination, rows, x, result, stride);
  if (x < n) alarm += expand_block<count, 1>(combination, rows, x, result, stride);
  return all_finite(alarm);
}

CombineFunction choose_combine(const Combination& combination) {
  if (combination.outputs != 9) return &combine;
  switch (combination.inputs) {
    case 3: return &expand<3>;
    case 4: return &expand<4>;
    case 5: return &expand<5>;
    default: return &combine;
  }
}

using RowSums = std::array<Vec, convolved_rows>;

template <int height>
HWY_INLINE void add_column(const double* weights, const double* input, std::ptrdiff_t row_stride,
                           RowSums& sums) {
#pragma GCC unroll 16
  for (int k = 0; k < convolved_rows + height - 1; ++k, input += row_stride) {
    const Vec value = load(input);
#pragma GCC unroll 8
    for (int j = 0; j < height; ++j) {
      if (k - j >= 0 && k - j < convolved_rows)
        sums[k - j] = hn::MulAdd(all(weights[j]), value, sums[k - j]);
    }
  }
}

bool convolve(const Combination& combination, const Columns& columns, const double* const* inputs,
              std::ptrdiff_t shift, double* result, int n, const MomentRow& soon, int planes) {
  const std::ptrdiff_t row_stride = columns.row_stride;
  const int per_column =
      (planes - 1) / (static_cast<int>(columns.heights.size()) * lanes / width) + 1;
  int prefetched = 0;
  Vec alarm = all(0);
  for (int x = 0; x < n; x += width) {
    RowSums sums;
#pragma GCC unroll 8
    for (Vec& sum : sums) sum = all(combination.bias[0]);
    if (x % lanes == 0) prefetched = 0;
    int term = 0;
    for (const int height : columns.heights) {
      const double* weights = combination.weights.data() + term;
      const double* input = inputs[term] + shift + x;
      switch (height) {
        case 1: add_column<1>(weights, input, row_stride, sums); break;
        case 2: add_column<2>(weights, input, row_stride, sums); break;
        case 3: add_column<3>(weights, input, row_stride, sums); break;
        case 4: add_column<4>(weights, input, row_stride, sums); break;
        case 5: add_column<5>(weights, input, row_stride, sums); break;
        case 6: add_column<6>(weights, input, row_stride, sums); break;
        default: add_column<tallest_column>(weights, input, row_stride, sums);
      }
      term += height;
      // A few at a time, so that waiting for memory overlaps with the arithmetic.
      for (const int end = std::min(planes, prefetched + per_column); prefetched < end;
           ++prefetched) {
        __builtin_prefetch(soon.first + soon.ahead + prefetched * soon.stride + x, 0, 2);
      }
    }
#pragma GCC unroll 8
    for (int j = 0; j < convolved_rows; ++j) {
      store(sums[j], result + j * row_stride + x);
      alarm += sums[j];
    }
  }
  return all_finite(alarm);
}

void add_combinations(Kernels& kernels) {
  kernels.combine = &choose_combine;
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
