#include "formula/interval.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <set>

namespace gpmrt::formula {
namespace {

constexpr Interval unbounded{-HUGE_VAL, HUGE_VAL};

Interval hull(double a, double b) {
  return std::isunordered(a, b) ? unbounded : Interval{std::min(a, b), std::max(a, b)};
}

Interval hull(Interval a, Interval b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

bool holds_zero(Interval a) { return a.low <= 0 && a.high >= 0; }

/// For an operation that is monotone in each operand.
Interval at_corners(Operation operation, Interval a, Interval b = {}) {
  const auto at = [&](double first, double second) {
    return kernel::apply(operation, first, second);
  };
  if (arity(operation) == 1) return hull(at(a.low, 0), at(a.high, 0));
  return hull(hull(at(a.low, b.low), at(a.low, b.high)),
              hull(at(a.high, b.low), at(a.high, b.high)));
}

Interval magnitude(Interval a) {
  const Interval ends = hull(std::abs(a.low), std::abs(a.high));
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
  if (b.low != std::round(b.low)) {
    return at_corners(Operation::power, {0, std::max(a.high, 0.0)}, b);
  }
  return at_corners(Operation::power, std::fmod(b.low, 2) == 0 ? magnitude(a) : a, b);
}

bool is_choice(Operation operation) {
  return operation == Operation::min || operation == Operation::max;
}

bool may_leave_domain(Operation operation, Interval a, Interval b) {
  using enum Operation;
  switch (operation) {
    case sqrt:
    case log:
    case power: return a.low < 0;
    case asin:
    case acos: return a.low < -1 || a.high > 1;
    case require: return b.low <= 0;
    default: return false;
  }
}

/// With room for the round-off of the bounds.
bool is_above(Interval a, Interval b) {
  return a.low - b.high > 1e-9 * (std::abs(a.low) + std::abs(b.high));
}

}  // namespace

Interval bound(Operation operation, Interval a, Interval b, Interval c) {
  using enum Operation;
  constexpr double pi = std::numbers::pi;
  switch (operation) {
    case add: return hull(a.low + b.low, a.high + b.high);
    case subtract: return hull(a.low - b.high, a.high - b.low);
    case multiply:
      return hull(hull(a.low * b.low, a.low * b.high), hull(a.high * b.low, a.high * b.high));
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
      return a.low == a.high ? c : hull(b, c);
    default: return at_corners(operation, a, b);
  }
}

IntervalFunction::IntervalFunction(Expr expression) : parts_(parts({&expression, 1})) {
  std::map<Expr, int> positions;
  for (const Expr part : parts_) {
    const int position = positions[part] = static_cast<int>(values_.size());
    values_.push_back(part.is_constant() ? Interval{part.value(), part.value()} : unbounded);
    if (part.is_variable() && part.depends_on(on_place)) {
      const int axis = part.depends_on(on_x) ? 0 : part.depends_on(on_y) ? 1 : 2;
      inputs_.push_back({part.depends_on(on_map) ? 3 + part.index() : axis, position});
    }
    if (part.depth() == 0) continue;
    can_narrow_ = can_narrow_ || is_choice(part.operation());
    Instruction& added = instructions_.emplace_back(Instruction{part.operation(), {}, position});
    for (int k = 0; k < part.operand_count(); ++k) {
      added.operands[k] = positions.at(part.operand(k));
    }
  }
  branches_.resize(values_.size());
}

Interval IntervalFunction::operator()(std::span<const Interval> box) {
  for (const auto [from, to] : inputs_) {
    values_[to] = from < std::ssize(box) ? box[from] : unbounded;
  }
  for (const Instruction& instruction : instructions_) execute(instruction);
  return values_.back();
}

void IntervalFunction::execute(const Instruction& instruction) {
  const auto [a, b, c] = instruction.operands;
  const Operation operation = instruction.operation;
  const bool is_square = operation == Operation::multiply && a == b;
  const auto apply = [&](Interval first, Interval second, Interval third) {
    if (!is_square) return bound(operation, first, second, third);
    const auto [low, high] = magnitude(first);
    return Interval{low * low, high * high};
  };
  Interval& value = values_[instruction.result];
  Branches& own = branches_[instruction.result];
  own.jump = std::max({branches_[a].jump, branches_[b].jump, branches_[c].jump});
  if (own.jump < 0) {
    value = apply(values_[a], values_[b], values_[c]);
    if (operation != Operation::floor || value.high != value.low + 1) return;
    own = {instruction.result, {{{value.low, value.low}, {value.high, value.high}}}};
    return;
  }
  for (const int side : {0, 1}) {
    const auto on_side = [&](int operand) {
      return branches_[operand].jump == own.jump ? branches_[operand].sides[side]
                                                 : values_[operand];
    };
    own.sides[side] = apply(on_side(a), on_side(b), on_side(c));
  }
  value = hull(own.sides[0], own.sides[1]);
  if (own.sides[0].high >= own.sides[1].low && own.sides[1].high >= own.sides[0].low) own.jump = -1;
}

std::vector<bool> IntervalFunction::defined_parts() const {
  std::vector<bool> defined(values_.size());
  for (std::size_t k = 0; k < values_.size(); ++k) {
    defined[k] = std::isfinite(values_[k].low) && std::isfinite(values_[k].high);
  }
  for (const auto& [operation, operands, result] : instructions_) {
    if (may_leave_domain(operation, values_[operands[0]], values_[operands[1]]) ||
        !std::all_of(operands.begin(), operands.begin() + arity(operation),
                     [&](int operand) { return defined[operand]; })) {
      defined[result] = false;
    }
  }
  return defined;
}

bool IntervalFunction::is_defined_in(const Box& box) {
  (*this)(box);
  return defined_parts().back();
}

Expr IntervalFunction::within(const Box& box) {
  if (!can_narrow_) return expression();
  (*this)(box);
  const std::vector<bool> defined = defined_parts();
  std::vector<const Instruction*> making(values_.size());
  for (const Instruction& instruction : instructions_) making[instruction.result] = &instruction;

  // The operands of a whole nest of min, or of max, that may be its value.
  const auto contenders = [&](const Instruction& choice) {
    const Interval whole = values_[choice.result];
    std::vector<int> kept;
    std::set<int> seen;
    for (std::vector pending{choice.result}; !pending.empty();) {
      const int part = pending.back();
      pending.pop_back();
      const bool loses = choice.operation == Operation::min ? is_above(values_[part], whole)
                                                            : is_above(whole, values_[part]);
      if ((loses && defined[part]) || !seen.insert(part).second) continue;
      if (making[part] != nullptr && making[part]->operation == choice.operation) {
        pending.insert(pending.end(), {making[part]->operands[1], making[part]->operands[0]});
      } else {
        kept.push_back(part);
      }
    }
    return kept;
  };
  std::vector<std::optional<Expr>> narrowed(values_.size());
  const std::function<Expr(int)> narrow = [&](int part) -> Expr {
    if (making[part] == nullptr) return parts_[part];
    if (narrowed[part]) return *narrowed[part];
    const Operation operation = making[part]->operation;
    Expr result = parts_[part];
    if (is_choice(operation)) {
      const std::vector<int> kept = contenders(*making[part]);
      result = narrow(kept[0]);
      for (const int other : std::span(kept).subspan(1)) {
        result = Expr::apply(operation, result, narrow(other));
      }
    } else {
      std::array operands{result, result, result};
      bool is_changed = false;
      for (int k = 0; k < arity(operation); ++k) {
        operands[k] = narrow(making[part]->operands[k]);
        is_changed = is_changed || operands[k] != result.operand(k);
      }
      if (is_changed) {
        std::fill(operands.begin() + arity(operation), operands.end(), 0);
        result = Expr::apply(operation, operands[0], operands[1], operands[2]);
      }
    }
    return *(narrowed[part] = result);
  };
  return narrow(static_cast<int>(parts_.size()) - 1);
}

}  // namespace gpmrt::formula
