// Shorthands for the kernel files. Highway includes this once for each instruction set.
#if defined(GPMRT_KERNEL_SIMD_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef GPMRT_KERNEL_SIMD_INL_HPP
#undef GPMRT_KERNEL_SIMD_INL_HPP
#else
#define GPMRT_KERNEL_SIMD_INL_HPP
#endif

#include <hwy/highway.h>

#include "gpmrt/kernel/kernels.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::CappedTag<double, lanes>;
using Vec = hn::Vec<Tag>;
constexpr Tag tag;
constexpr int width = static_cast<int>(hn::MaxLanes(tag));

HWY_INLINE Vec load(const double* from) { return hn::LoadU(tag, from); }
HWY_INLINE Vec load(const Operand& from, std::ptrdiff_t x) {
  return load(from.values + (from.uniform ? 0 : x));
}
HWY_INLINE void store(Vec value, double* to) { hn::StoreU(value, tag, to); }
HWY_INLINE Vec all(double value) { return hn::Set(tag, value); }
HWY_INLINE bool all_finite(Vec value) { return hn::AllTrue(tag, hn::IsFinite(value)); }

/// For a loaded value with several uses, which GCC would otherwise load again for each.
HWY_INLINE Vec in_register(Vec value) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_SSE4
  asm("" : "+v"(value.raw));
#endif
  return value;
}

template <int from, int to, int cache_level>
HWY_INLINE void prefetch_planes(const double* cells, std::ptrdiff_t stride) {
#pragma GCC unroll 9
  for (int k = from; k < to; ++k) __builtin_prefetch(cells + k * stride, 0, 4 - cache_level);
}

/// Calls `visit(x)` for each vector in the groups of n cells. With each group, it prefetches planes
/// [from, to) of the cells that lie `ahead` of it, in this row or a later one, unless that is 0.
template <int from, int to, class Visit>
HWY_INLINE void along_row(const double* row, std::ptrdiff_t ahead, std::ptrdiff_t stride, int n,
                          const Visit& visit) {
  for (std::ptrdiff_t group = 0; group < n; group += lanes) {
    // Marked as rare, so that the arithmetic has the first call on the registers.
    if (HWY_UNLIKELY(ahead != 0)) {
      if (ahead < stride) {
        prefetch_planes<from, to, 1>(row + ahead + group, stride);
      } else {
        prefetch_planes<from, to, 2>(row + ahead + group, stride);
      }
    }
#pragma GCC unroll 2
    for (int x = 0; x < lanes; x += width) visit(group + x);
  }
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
