// Bounds on an expression over a box of places, by interval arithmetic.
#pragma once

#include <span>
#include <vector>

#include "gpmrt/formula/expr.hpp"

namespace gpmrt::formula {

struct Interval {
  double low = 0;
  double high = 0;
};

/// Bounds on `kernel::apply`, to round-off. They are infinite where it has no value.
Interval bound(Operation operation, Interval a, Interval b = {}, Interval c = {});

/// The ranges of x, y and z, and then of each map. A map that it leaves out may have any value.
using Box = std::vector<Interval>;

/// An expression of place. Its bounds may be too wide, by less the smaller the box is.
class IntervalFunction {
 public:
  explicit IntervalFunction(Expr expression);

  [[nodiscard]] Expr expression() const { return parts_.back(); }
  Interval operator()(std::span<const Interval> box);
  /// Whether it surely has a finite value all over the box.
  bool is_defined_in(const Box& box);
  /// The same function within the box, without the operands that cannot win a min or a max there.
  /// So a union of many bodies costs only as much as those nearby.
  Expr within(const Box& box);
  /// Whether it has a min or a max.
  [[nodiscard]] bool can_narrow() const { return can_narrow_; }

 private:
  struct Instruction {
    Operation operation = Operation::copy;
    std::array<int, 3> operands{};  ///< positions in `values_`
    int result = 0;
  };

  /// For each part, after the bounds are found.
  [[nodiscard]] std::vector<bool> defined_parts() const;

  std::vector<Expr> parts_;
  std::vector<std::array<int, 2>> inputs_;  ///< a position in the box, and one in `values_`
  std::vector<Instruction> instructions_;
  std::vector<Interval> values_;
  bool can_narrow_ = false;
};

}  // namespace gpmrt::formula
