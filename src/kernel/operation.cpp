#include "gpmrt/kernel/operation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gpmrt::kernel {

double apply(Operation operation, double a, double b, double c) {
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  const auto ordered = [&](double value) { return std::isunordered(a, b) ? nan : value; };
  switch (operation) {
    case Operation::copy: return a;
    case Operation::negate: return -a;
    case Operation::abs: return std::abs(a);
    case Operation::sqrt: return std::sqrt(a);
    case Operation::exp: return std::exp(a);
    case Operation::log: return std::log(a);
    case Operation::sin: return std::sin(a);
    case Operation::cos: return std::cos(a);
    case Operation::tan: return std::tan(a);
    case Operation::sinh: return std::sinh(a);
    case Operation::cosh: return std::cosh(a);
    case Operation::tanh: return std::tanh(a);
    case Operation::asin: return std::asin(a);
    case Operation::acos: return std::acos(a);
    case Operation::atan: return std::atan(a);
    case Operation::erf: return std::erf(a);
    case Operation::erfc: return std::erfc(a);
    case Operation::floor: return std::floor(a);
    case Operation::add: return a + b;
    case Operation::subtract: return a - b;
    case Operation::multiply: return a * b;
    case Operation::divide: return a / b;
    case Operation::power: return std::pow(a, b);
    case Operation::atan2: return std::atan2(a, b);
    case Operation::min: return ordered(std::min(a, b));
    case Operation::max: return ordered(std::max(a, b));
    case Operation::less: return ordered(a < b ? 1 : 0);
    case Operation::less_equal: return ordered(a <= b ? 1 : 0);
    case Operation::require: return b > 0 ? a : nan;
    case Operation::select: return std::isnan(a) ? nan : (a != 0 ? b : c);
  }
  return nan;
}

}  // namespace gpmrt::kernel
