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

 private:
  struct Instruction {
    Operation operation = Operation::copy;
    std::array<int, 3> operands{};  ///< positions in `values_`
    int result = 0;
  };

  /// The bounds on each side of one jump of a floor. Without them, a body that is repeated by mod
  /// might have a wall wherever the mod wraps round.
  struct Branches {
    int jump = -1;  ///< the floor's position, if there is one
    std::array<Interval, 2> sides{};
  };

  void execute(const Instruction& instruction);
  /// For each part, after the bounds are found.
  [[nodiscard]] std::vector<bool> defined_parts() const;

  std::vector<Expr> parts_;
  std::vector<std::array<int, 2>> inputs_;  ///< a position in the box, and one in `values_`
  std::vector<Instruction> instructions_;
  std::vector<Interval> values_;
  std::vector<Branches> branches_;
  bool can_narrow_ = false;
};

}  // namespace gpmrt::formula
