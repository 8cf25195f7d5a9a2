// A whole step for one row of a flow.
#include "kernel/targets.hpp"

#include "kernel/direct.hpp"
#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_direct_flow.cpp"
#include <hwy/foreach_target.h>

#include "kernel/flow-inl.hpp"
#include "kernel/moments-inl.hpp"
#include "kernel/window-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

constexpr std::array step_y{0, 0, 1, 0, -1, 1, 1, -1, -1};
/// Among the populations that stay in their row, or among the others.
constexpr std::array place{0, 1, 0, 2, 3, 1, 2, 4, 5};

/// Where a flow's populations wait between their collision and their last use. Each new one takes
/// the place of one that was just read for the last time, so few cache lines are touched.
template <bool streaming>
class WaitingPopulations {
 public:
  HWY_INLINE explicit WaitingPopulations(const DirectRow& row) {
    const auto start = [&](std::ptrdiff_t index) { return row.carried + index * row_pitch; };
    level_ = start(row.turn % 2 * 3);
    if constexpr (streaming) {
      moving_[0] = start(9 + row.turn % 3 * 3);
      moving_[2] = start(6);
    } else {
      for (unsigned k = 0; k < 3; ++k) moving_[k] = start(6 + (row.turn + k) % 3 * 6);
    }
  }

  /// Population i of the row that lies dy above the one to finish.
  [[nodiscard]] HWY_INLINE double* at(int i, int dy) const {
    return (step_y[i] == 0 ? level_ : moving_[1 + dy]) +
           std::ptrdiff_t{streaming ? place[i] % 3 : place[i]} * row_pitch;
  }
  [[nodiscard]] HWY_INLINE double* incoming(int i) const {
    return at(i, streaming ? -step_y[i] : -1);
  }

 private:
  double* level_;                    ///< those that stay in their row
  std::array<double*, 3> moving_{};  ///< the others, of the rows below, at and above
};

/// Collides a row, vector by vector from the one before its first cell.
///
/// This is no lambda, as GCC keeps in memory what one lambda reaches through another.
template <int stored, bool forced>
class RowCollision {
 public:
  HWY_INLINE RowCollision(const FlowStep& step, const DirectRow& row)
      : cells_(step.collision, row.incoming, row.stride),
        next_volume_(cells_.volume(-width)),
        alarm_(all(0)) {}

  /// Calls `put(i, f*_i)` for the cells at x. Those at `next` follow.
  template <class Put>
  HWY_INLINE void collide(std::ptrdiff_t x, std::ptrdiff_t next, const Put& put) {
    const Vec volume = next_volume_;
    next_volume_ = cells_.volume(next);
    alarm_ += cells_.collide(x, volume, put);
  }
  template <bool streaming>
  HWY_INLINE void collide_into(const WaitingPopulations<streaming>& waiting, std::ptrdiff_t x,
                               std::ptrdiff_t next) {
    collide(x, next, [&](int i, Vec value) HWY_ATTR { store(value, waiting.incoming(i) + x); });
  }
  HWY_INLINE void collide_into(std::array<Window, 9>& windows, std::ptrdiff_t x) {
    collide(x, x + width, [&](int i, Vec value) HWY_ATTR { windows[i].push(value); });
  }
  [[nodiscard]] HWY_INLINE bool was_finite() const { return all_finite(alarm_); }

 private:
  FlowCells<stored, forced> cells_;
  Vec next_volume_;
  Vec alarm_;
};

/// Its lead is 2.
template <int stored, bool forced, bool streaming>
HWY_FLATTEN bool step_flow(const FlowStep& step, const DirectRow& direct_row, int n) {
  const DirectRow row = direct_row;
  RowCollision<stored, forced> collision(step, row);
  const WaitingPopulations<streaming> waiting(row);
  const Shares shares{all(step.shares[0]), all(step.shares[1]), all(step.shares[2])};
  // The collision stays a vector behind, as it overwrites what the propagation reads.
  along_row<0, stored>(row.incoming, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    const auto population = [&](int i, int dx, int dy)
                                HWY_ATTR { return load(waiting.at(i, dy) + x + dx); };
    store_moments<9, stored, streaming>(shares, population, row.finished + x, row.stride);
    collision.collide_into(waiting, x - width, x);
  });
  for (int x = round_up(n) - width; x <= n; x += width) {
    collision.collide_into(waiting, x, round_up(n));
  }
  return collision.was_finite();
}

/// For a = b = 1, with a lead of 1. Populations move sideways in registers. Those that move down
/// arrive at once, and the others wait for one or two calls, in the column that they move to.
template <int stored, bool forced>
HWY_FLATTEN bool stream_flow(const FlowStep& step, const DirectRow& direct_row, int n) {
  const DirectRow row = direct_row;
  RowCollision<stored, forced> collision(step, row);
  double* const level = row.carried;
  double* const rising = row.carried + std::ptrdiff_t{3 + row.turn % 2 * 3} * row_pitch;
  const Shares shares{all(1), all(0), all(0)};
  std::array<Window, 9> collided{};
  collision.collide_into(collided, -width);
  collision.collide_into(collided, 0);
  along_row<0, stored>(row.incoming, row.ahead, row.stride, n, [&](std::ptrdiff_t x) HWY_ATTR {
    collision.collide_into(collided, x + width);
    const auto population = [&](int i, int dx, int dy) HWY_ATTR {
      const Vec moved = collided[i].at(dx);
      if (dy > 0) return moved;
      double* waiting = (dy == 0 ? level : rising) + std::ptrdiff_t{place[i]} * row_pitch + x;
      const Vec arrived = load(waiting);
      store(moved, waiting);
      return arrived;
    };
    store_moments<9, stored, true>(shares, population, row.finished + x, row.stride);
  });
  return collision.was_finite();
}

template <int stored, bool forced>
FlowKernel choose_by_shares(bool streaming) {
  if (!streaming) return {&step_flow<stored, forced, false>, 2};
  if constexpr (prefers_windows) {
    return {&stream_flow<stored, forced>, 1};
  } else {
    return {&step_flow<stored, forced, true>, 2};
  }
}

template <int stored>
FlowKernel choose_by_kind(bool forced, bool streaming) {
  return forced ? choose_by_shares<stored, true>(streaming)
                : choose_by_shares<stored, false>(streaming);
}

FlowKernel choose_step_flow(const FlowStep& step, int stored, bool forced) {
  const bool streaming = step.shares[0] == 1 && step.shares[1] == 0;
  if (stored == 5) return choose_by_kind<5>(forced, streaming);
  return stored == 6 ? choose_by_kind<6>(forced, streaming) : choose_by_kind<9>(forced, streaming);
}

void add_direct_flow(DirectKernels& kernels) { kernels.flow = &choose_step_flow; }

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_direct_flow);
void add_simd_direct_flow(DirectKernels& kernels) {
  HWY_DYNAMIC_DISPATCH(add_direct_flow)(kernels);
}
}  // namespace gpmrt::kernel
#endif
