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

/// An expression of place. Its bounds may be too wide, by less the smaller the box is.
class IntervalFunction {
 public:
  explicit IntervalFunction(Expr expression);

  /// `box` has the ranges of x and y, and then of each map.
  Interval operator()(std::span<const Interval> box);

 private:
  struct Instruction {
    Operation operation;
    std::array<int, 3> operands;  ///< positions in `values_`
    int result;
  };

  std::vector<std::array<int, 2>> inputs_;  ///< a position in the box, and one in `values_`
  std::vector<Instruction> instructions_;
  std::vector<Interval> values_;
};

}  // namespace gpmrt::formula
