#pragma once

#include <algorithm>
#include <cmath>
#include <span>

namespace gpmrt {

/// The least and the greatest of some numbers. It passes over those that are not finite.
struct Range {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void include(double value) {
    if (!std::isfinite(value)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  void include(std::span<const double> values) {
    for (const double value : values) include(value);
  }
  void join(const Range& other) {
    low = std::min(low, other.low);
    high = std::max(high, other.high);
  }

  [[nodiscard]] bool empty() const { return low > high; }
  /// These three are 0 if it is empty.
  [[nodiscard]] double width() const { return empty() ? 0 : high - low; }
  [[nodiscard]] double magnitude() const { return empty() ? 0 : std::max(-low, high); }
  [[nodiscard]] double nearest(double value) const {
    return empty() ? 0 : std::clamp(value, low, high);
  }
};

}  // namespace gpmrt
