#pragma once

#include <cstdint>

namespace gpmrt::kernel {

/// The elementary operations that formulas are made of, on up to three operands a, b and c.
enum class Operation : std::uint8_t {
  copy,
  negate,
  abs,
  sqrt,
  exp,
  log,
  sin,
  cos,
  tan,
  sinh,
  cosh,
  tanh,
  asin,
  acos,
  atan,
  erf,
  erfc,
  floor,
  add,
  subtract,
  multiply,
  divide,
  power,
  atan2,
  min,
  max,
  less,        ///< 1 if a < b, else 0
  less_equal,  ///< 1 if a <= b, else 0
  require,     ///< a if b > 0, else NaN: turns a broken condition into a value that raises an alarm
  select,      ///< b if a != 0, else c
};

/// The number of operands.
constexpr int arity(Operation operation) {
  if (operation == Operation::select) return 3;
  return operation >= Operation::add ? 2 : 1;
}

/// The operation on plain numbers. A NaN in any operand that counts gives a NaN.
double apply(Operation operation, double a, double b = 0, double c = 0);

}  // namespace gpmrt::kernel
