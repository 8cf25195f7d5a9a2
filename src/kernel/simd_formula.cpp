// The operations of formulas, a row at a time.
#include "kernel/targets.hpp"

#include <limits>

#include "kernel/variants.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernel/simd_formula.cpp"
#include <hwy/foreach_target.h>

#include <hwy/contrib/math/math-inl.h>

#include "kernel/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gpmrt::kernel::HWY_NAMESPACE {

/// The C library's result, for what Highway lacks.
HWY_NOINLINE Vec by_lane(Operation operation, Vec a, Vec b) {
  std::array<double, width> first{};
  std::array<double, width> second{};
  store(a, first.data());
  store(b, second.data());
  for (int k = 0; k < width; ++k) first[k] = apply(operation, first[k], second[k]);
  return load(first.data());
}

/// Highway's result in the lanes where `a` is in its valid range, and the C library's elsewhere.
HWY_INLINE Vec within(double low, double high, Operation operation, Vec a, Vec fast) {
  const auto valid = hn::And(a > all(low), a < all(high));
  return hn::AllTrue(tag, valid) ? fast : hn::IfThenElse(valid, fast, by_lane(operation, a, a));
}

/// Keeps the integer conversions inside Highway's functions in range.
HWY_INLINE Vec bounded(Vec a, double limit) {
  return hn::IfThenElseZero(hn::Abs(a) < all(limit), a);
}

HWY_INLINE Vec keep_nan(Vec a, Vec b, Vec result) {
  return hn::IfThenElse(hn::Or(hn::IsNaN(a), hn::IsNaN(b)), a + b, result);
}

template <Operation operation>
HWY_INLINE Vec compute(Vec a, Vec b, Vec c) {
  using enum Operation;
  const Vec zero = all(0);
  switch (operation) {
    case copy: return a;
    case negate: return hn::Neg(a);
    case abs: return hn::Abs(a);
    case sqrt: return hn::Sqrt(a);
    case floor: return hn::Floor(a);
    case exp: {
      // Far tails are common, as in a Gaussian, and are exactly zero.
      const auto tail = a < all(-746);
      const Vec near = hn::IfThenZeroElse(tail, a);
      return hn::IfThenZeroElse(tail,
                                within(-700, 700, exp, near, hn::Exp(tag, bounded(near, 700))));
    }
    case log: return within(1e-300, 1e300, log, a, hn::Log(tag, a));
    case sin: return within(-3e4, 3e4, sin, a, hn::Sin(tag, bounded(a, 3e4)));
    case cos: return within(-3e4, 3e4, cos, a, hn::Cos(tag, bounded(a, 3e4)));
    case sinh: return within(-700, 700, sinh, a, hn::Sinh(tag, bounded(a, 700)));
    case tanh: return within(-300, 300, tanh, a, hn::Tanh(tag, bounded(a, 300)));
    case atan: return within(-1e300, 1e300, atan, a, hn::Atan(tag, a));
    case add: return a + b;
    case subtract: return a - b;
    case multiply: return a * b;
    case divide: return a / b;
    case min: return keep_nan(a, b, hn::Min(a, b));
    case max: return keep_nan(a, b, hn::Max(a, b));
    case less: return keep_nan(a, b, hn::IfThenElseZero(a < b, all(1)));
    case less_equal: return keep_nan(a, b, hn::IfThenElseZero(a <= b, all(1)));
    case require: return hn::IfThenElse(b > zero, a, all(std::numeric_limits<double>::quiet_NaN()));
    case select: return keep_nan(a, a, hn::IfThenElse(a == zero, c, b));
    default: return by_lane(operation, a, b);
  }
}

template <Operation operation>
struct SimdApply {
  static void run(const Operand* operands, double* result, int n) {
    Operand a = operands[0];
    Operand b = operands[arity(operation) > 1 ? 1 : 0];
    Operand c = operands[arity(operation) - 1];
    const auto step = [](const Operand& operand) { return operand.uniform ? 0 : lanes; };
    for (const double* end = result + n; result < end; result += lanes) {
#pragma GCC unroll 2
      for (int x = 0; x < lanes; x += width) {
        store(compute<operation>(load(a.values + x), load(b.values + x), load(c.values + x)),
              result + x);
      }
      a.values += step(a);
      b.values += step(b);
      c.values += step(c);
    }
  }
};

void add_formulas(Kernels& kernels) { kernels.apply = &variant_for<SimdApply>; }

}  // namespace gpmrt::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gpmrt::kernel {
HWY_EXPORT(add_formulas);
void add_simd_formulas(Kernels& kernels) { HWY_DYNAMIC_DISPATCH(add_formulas)(kernels); }
}  // namespace gpmrt::kernel
#endif
