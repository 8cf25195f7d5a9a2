// Prefetching for a paired collision. Highway includes this once for each instruction set.
#if defined(GPMRT_KERNEL_UPCOMING_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef GPMRT_KERNEL_UPCOMING_INL_HPP
#undef GPMRT_KERNEL_UPCOMING_INL_HPP
#else
#define GPMRT_KERNEL_UPCOMING_INL_HPP
#endif

#include <algorithm>

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// The first few inputs that come from memory, at the cells that are needed soon.
class Upcoming {
 public:
  HWY_INLINE Upcoming(const PairedCollision& collision, const double* const* inputs,
                      std::ptrdiff_t ahead)
      : count_(std::min(collision.prefetched.size(), rows_.size())) {
    for (std::size_t k = 0; k < count_; ++k) rows_[k] = inputs[collision.prefetched[k]] + ahead;
  }

  template <int cells>
  HWY_INLINE void prefetch(std::ptrdiff_t x) const {
#pragma GCC unroll 5
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      if (k == count_) return;
      for (int group = 0; group < cells; group += lanes) {
        __builtin_prefetch(rows_[k] + x + group, 0, 2);
      }
    }
  }

 private:
  std::array<const double*, 5> rows_{};
  std::size_t count_;
};

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
