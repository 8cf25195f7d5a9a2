// Finds, among many boxes, those that meet another.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "gpmrt/core/axes.hpp"

namespace gpmrt::model {

/// A box along the axes. It begins empty.
struct Bounds {
  Position low{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Position high{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};

  void include(const Position& place, double margin = 0) {
    for (int axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], place[axis] - margin);
      high[axis] = std::max(high[axis], place[axis] + margin);
    }
  }
  [[nodiscard]] double extent(int axis) const { return high[axis] - low[axis]; }
  [[nodiscard]] bool meets(const Bounds& other) const {
    for (int axis = 0; axis < 3; ++axis) {
      if (low[axis] > other.high[axis] || high[axis] < other.low[axis]) return false;
    }
    return true;
  }
};

/// An R-tree. It keeps single precision, so it may also name boxes that only come close.
class BoxIndex {
 public:
  using Item = std::uint32_t;
  using Add = std::function<void(Item, const Bounds&)>;

  /// `fill` adds each item, with one box or several, all within `whole`.
  BoxIndex(const Bounds& whole, const std::function<void(const Add&)>& fill);

  /// In rising order, and each once.
  [[nodiscard]] std::vector<Item> meeting(const Bounds& box) const;
  [[nodiscard]] bool any_meeting(const Bounds& box, const std::function<bool(Item)>& counts) const;

 private:
  struct Tree;
  std::shared_ptr<const Tree> tree_;
};

}  // namespace gpmrt::model
