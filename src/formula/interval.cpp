#include "formula/interval.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace gpmrt::formula {
namespace {

constexpr Interval unbounded{-HUGE_VAL, HUGE_VAL};

Interval hull(std::initializer_list<double> values) {
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); })) return unbounded;
  return {std::min(values), std::max(values)};
}

bool holds_zero(Interval a) { return a.low <= 0 && a.high >= 0; }

/// For an operation that is monotone in each operand.
Interval at_corners(Operation operation, Interval a, Interval b = {}) {
  const auto at = [&](double first, double second) {
    return kernel::apply(operation, first, second);
  };
  if (arity(operation) == 1) return hull({at(a.low, 0), at(a.high, 0)});
  return hull({at(a.low, b.low), at(a.low, b.high), at(a.high, b.low), at(a.high, b.high)});
}

Interval magnitude(Interval a) {
  const Interval ends = at_corners(Operation::abs, a);
  return {holds_zero(a) ? 0 : ends.low, ends.high};
}

/// Whether `a` holds phase + n period for some whole n.
bool holds_phase(Interval a, double phase, double period) {
  return std::ceil((a.low - phase) / period) * period + phase <= a.high;
}

/// For a sine or cosine that is 1 at `peak`.
Interval wave(Operation operation, Interval a, double peak) {
  constexpr double pi = std::numbers::pi;
  const Interval ends = at_corners(operation, a);
  return {holds_phase(a, peak + pi, 2 * pi) ? -1 : ends.low,
          holds_phase(a, peak, 2 * pi) ? 1 : ends.high};
}

Interval power_bounds(Interval a, Interval b) {
  if (a.low >= 0) return at_corners(Operation::power, a, b);
  if (b.low != b.high || (b.low < 0 && holds_zero(a))) return unbounded;
  if (b.low != std::round(b.low))
    return at_corners(Operation::power, {0, std::max(a.high, 0.0)}, b);
  return at_corners(Operation::power, std::fmod(b.low, 2) == 0 ? magnitude(a) : a, b);
}

}  // namespace

Interval bound(Operation operation, Interval a, Interval b, Interval c) {
  using enum Operation;
  constexpr double pi = std::numbers::pi;
  switch (operation) {
    case add: return hull({a.low + b.low, a.high + b.high});
    case subtract: return hull({a.low - b.high, a.high - b.low});
    case abs: return magnitude(a);
    case cosh: return at_corners(cosh, magnitude(a));
    case sqrt:
    case log: return at_corners(operation, {std::max(a.low, 0.0), a.high});
    case asin:
    case acos: return at_corners(operation, {std::max(a.low, -1.0), std::min(a.high, 1.0)});
    case sin: return wave(sin, a, pi / 2);
    case cos: return wave(cos, a, 0);
    case tan: return holds_phase(a, pi / 2, pi) ? unbounded : at_corners(tan, a);
    case divide: return holds_zero(b) ? unbounded : at_corners(divide, a, b);
    case power: return power_bounds(a, b);
    case atan2: return holds_zero(a) && b.low <= 0 ? Interval{-pi, pi} : at_corners(atan2, a, b);
    case require: return a;
    case select:
      if (!holds_zero(a)) return b;
      return a.low == a.high ? c : hull({b.low, b.high, c.low, c.high});
    default: return at_corners(operation, a, b);
  }
}

IntervalFunction::IntervalFunction(Expr expression) {
  std::map<Expr, int> positions;
  for (const Expr part : parts({&expression, 1})) {
    const int position = positions[part] = static_cast<int>(values_.size());
    values_.push_back(part.is_constant() ? Interval{part.value(), part.value()} : unbounded);
    if (part == x() || part == y()) inputs_.push_back({part == x() ? 0 : 1, position});
    if (part.is_variable() && part.depends_on(on_map)) {
      inputs_.push_back({2 + part.index(), position});
    }
    if (part.depth() == 0) continue;
    Instruction& added = instructions_.emplace_back(Instruction{part.operation(), {}, position});
    for (int k = 0; k < part.operand_count(); ++k)
      added.operands[k] = positions.at(part.operand(k));
  }
}

Interval IntervalFunction::operator()(std::span<const Interval> box) {
  for (const auto [from, to] : inputs_) values_[to] = box[from];
  for (const auto& [operation, operands, result] : instructions_) {
    const auto [a, b, c] = operands;
    if (operation == Operation::multiply && a == b) {
      const auto [low, high] = magnitude(values_[a]);
      values_[result] = {low * low, high * high};
    } else {
      values_[result] = bound(operation, values_[a], values_[b], values_[c]);
    }
  }
  return values_.back();
}

}  // namespace gpmrt::formula
