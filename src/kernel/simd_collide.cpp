// From stored moments to post-collision populations: a flow, and a linear scalar.
#include "kernel/targets.hpp"

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_collide.cpp"
#include <hwy/foreach_target.h>

#include "kernel/flow-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

template <int stored, bool forced>
HWY_FLATTEN bool collide_flow(const FlowCollision& collision, const MomentRow& moments,
                              double* HWY_RESTRICT populations, int n) {
  const MomentRow row = moments;
  const FlowCells<stored, forced> cells(collision, row.first, row.stride);
  const std::ptrdiff_t last = round_up(n) - width;
  Vec alarm = all(0);
  Vec next_volume = cells.volume(0);
  along_row<0, stored / 2>(row.first, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    const Vec volume = next_volume;
    next_volume = cells.volume(std::min(x + width, last));
    alarm += cells.collide(x, volume, [&](std::ptrdiff_t i, Vec value) HWY_ATTR {
      store(value, populations + i * row_pitch + x);
    });
  });
  return all_finite(alarm);
}

CollideFlowFunction choose_collide_flow(int stored, bool forced) {
  if (stored == 5) return forced ? &collide_flow<5, true> : &collide_flow<5, false>;
  if (stored == 6) return forced ? &collide_flow<6, true> : &collide_flow<6, false>;
  return forced ? &collide_flow<9, true> : &collide_flow<9, false>;
}

bool collide_scalar(const ScalarCollision& collision, const MomentRow& moments,
                    double* HWY_RESTRICT populations, int n) {
  const MomentRow row = moments;
  const std::array weights = collision.weights;
  const auto kept = [&](int a, int b) HWY_ATTR { return all(collision.keep[a][b] / 6); };
  const std::array keep{kept(0, 0), kept(0, 1), kept(1, 0), kept(1, 1)};
  Vec alarm = all(0);
  for (int x = 0; x < n; x += width) {
    const Vec phi = load(row.first + x);
    const Vec jx = load(row.first + row.stride + x);
    const Vec jy = load(row.first + 2 * row.stride + x);
    const auto put_pair = [&](std::ptrdiff_t i, std::ptrdiff_t opposite, Vec odd) HWY_ATTR {
      store(hn::MulAdd(all(weights[i]), phi, odd), populations + i * row_pitch + x);
      store(hn::MulSub(all(weights[opposite]), phi, odd), populations + opposite * row_pitch + x);
    };
    const Vec along_x = hn::MulAdd(keep[0], jx, keep[1] * jy);
    const Vec along_y = hn::MulAdd(keep[2], jx, keep[3] * jy);
    const Vec rest = all(weights[0]) * phi;
    alarm += rest + along_x;
    store(rest, populations + x);
    put_pair(1, 3, along_x);
    put_pair(2, 4, along_y);
    put_pair(5, 7, along_y + along_x);
    put_pair(6, 8, along_y - along_x);
  }
  return all_finite(alarm);
}

void add_collisions(Kernels& kernels) {
  kernels.collide_flow = &choose_collide_flow;
  kernels.collide_scalar = &collide_scalar;
}

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_collisions);
void add_simd_collisions(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_collisions)(kernels); }
}  // namespace gpmrt::kernel
#endif
