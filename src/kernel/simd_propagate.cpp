// From post-collision populations to the next step's stored moments.
#include "kernel/targets.hpp"

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_propagate.cpp"
#include <hwy/foreach_target.h>

#include "kernel/moments-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

template <int q, int stored, bool streaming>
HWY_FLATTEN void propagate(const Propagation& propagation, const PopulationRows& population_rows,
                           const MomentRow& moments, int n) {
  const PopulationRows rows = population_rows;
  const MomentRow row = moments;
  const Shares shares{all(propagation.behind), all(propagation.here), all(propagation.beyond)};
  constexpr int first_fetched = stored == 3 ? 0 : stored / 2;  // a flow's collision does the rest
  along_row<first_fetched, stored>(
      row.first, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
        const auto population = [&](std::ptrdiff_t i, int dx, int dy) HWY_ATTR {
          return load(rows[1 + dy] + i * row_pitch + x + dx);
        };
        store_moments<q, stored, streaming>(shares, population, row.first + x, row.stride);
      });
}

template <bool streaming>
PropagateFunction choose_by_size(std::size_t q, int stored) {
  if (q == 3) return &propagate<3, 3, streaming>;
  if (q == 5) return stored == 3 ? &propagate<5, 3, streaming> : &propagate<5, 5, streaming>;
  switch (stored) {
    case 3: return &propagate<9, 3, streaming>;
    case 5: return &propagate<9, 5, streaming>;
    case 6: return &propagate<9, 6, streaming>;
    default: return &propagate<9, 9, streaming>;
  }
}

PropagateFunction choose_propagate(const Propagation& propagation) {
  const auto choose = propagation.behind == 1 && propagation.here == 0 ? &choose_by_size<true>
                                                                       : &choose_by_size<false>;
  return choose(propagation.velocities.size(), propagation.stored);
}

void add_propagation(Kernels& kernels) { kernels.propagate = &choose_propagate; }

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_propagation);
void add_simd_propagation(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_propagation)(kernels); }
}  // namespace gpmrt::kernel
#endif
