// A stencil with one output, for several rows at once.
#include "kernel/targets.hpp"

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_convolve.cpp"
#include <hwy/foreach_target.h>

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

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

/// A block's prefetches, a plane at a time. All at once, they would hold up its own loads.
template <int vectors>
struct Prefetches {
  const double* next;
  std::ptrdiff_t stride;
  int planes_left;

  HWY_INLINE void start_one() {
    if (planes_left == 0) return;
#pragma GCC unroll 4
    for (int x = 0; x < vectors * width; x += lanes) __builtin_prefetch(next + x, 0, 2);
    next += stride;
    --planes_left;
  }
};

template <int vectors>
HWY_INLINE Vec convolve_block(const Combination& combination, const Columns& columns,
                              const double* const* inputs, std::ptrdiff_t shift, double* result,
                              Prefetches<vectors> prefetches) {
  const std::ptrdiff_t stride = columns.row_stride;
  std::array<Vec, std::size_t{convolved_rows} * vectors> sums;
#pragma GCC unroll 16
  for (Vec& sum : sums) sum = all(combination.bias[0]);
  const double* weights = combination.weights.data();
  for (const int height : columns.heights) {
    const double* input = *inputs + shift;
    prefetches.start_one();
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
  while (prefetches.planes_left > 0) prefetches.start_one();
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
    alarm += convolve_block<vectors>(combination, columns, inputs, shift + x, result + x,
                                     {soon.first + soon.ahead + x, soon.stride, planes});
  }
  for (; x < n; x += width) {
    alarm += convolve_block<1>(combination, columns, inputs, shift + x, result + x, {});
  }
  return all_finite(alarm);
}

void add_convolution(Kernels& kernels) { kernels.convolve = &convolve; }

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_convolution);
void add_simd_convolution(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_convolution)(kernels); }
}  // namespace gpmrt::kernel
#endif
