#pragma once

#include <span>
#include <vector>

#include "gpmrt/formula/expr.hpp"

namespace gpmrt::formula {

/// Expressions of the state, for one point at a time, where each depends on the last result.
class Tape {
 public:
  explicit Tape(std::span<const Expr> outputs);

  /// The outputs, which last until the next call.
  const std::vector<double>& operator()(const Point& point);

 private:
  struct Instruction {
    Operation operation;
    std::array<int, 3> operands;
    int result;
  };

  std::vector<double> values_;
  std::vector<std::pair<int, int>> state_inputs_;  ///< a variable's index, and its value's place
  std::vector<std::pair<Expr, int>> other_inputs_;
  std::vector<Instruction> instructions_;
  std::vector<int> output_places_;
  std::vector<double> outputs_;
};

}  // namespace gpmrt::formula
