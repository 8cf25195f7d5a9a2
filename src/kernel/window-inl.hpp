// Neighbouring cells from registers. Highway includes this once for each instruction set.
#if defined(GPMRT_KERNEL_WINDOW_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef GPMRT_KERNEL_WINDOW_INL_HPP
#undef GPMRT_KERNEL_WINDOW_INL_HPP
#else
#define GPMRT_KERNEL_WINDOW_INL_HPP
#endif

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// AVX-512 has the registers for many windows, and shifts across two vectors in one instruction.
/// The other sets do better with unaligned loads.
constexpr bool prefers_windows = HWY_ARCH_X86 && width == lanes;

/// Three vectors that follow each other along a row.
class Window {
 public:
  HWY_INLINE void push(Vec next) {
    before_ = here_;
    here_ = next_;
    next_ = next;
  }

  /// The values at x + dx, for each x of the middle vector.
  [[nodiscard]] HWY_INLINE Vec at(int dx) const {
    if (dx == 0) return here_;
    return dx < 0 ? from_lane<width - 1>(before_, here_) : from_lane<1>(here_, next_);
  }

 private:
  template <int first>
  static HWY_INLINE Vec from_lane(Vec lower, Vec upper) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    return Vec{_mm512_castsi512_pd(_mm512_alignr_epi64(_mm512_castpd_si512(upper.raw),
                                                       _mm512_castpd_si512(lower.raw), first))};
#else
    std::array<double, std::size_t{2} * width> values{};
    store(lower, values.data());
    store(upper, values.data() + width);
    return load(values.data() + first);
#endif
  }

  Vec before_;
  Vec here_;
  Vec next_;
};

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
