#include "formula/interval.hpp"

#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

TEST(FormulaBounds, HoldEveryValueAndShrinkWithTheBox) {
  Random random(7);
  for (const std::string text :
       {"hypot(x - 1, y) - 2", "abs(x * y) / (1 + x^2)", "sin(3 * x) * cos(x - y) + tan(y / 4)",
        "mod(x, 0.7) - max(y, x^3)", "if(x < y, exp(x), tanh(y)) + floor(x)", "atan2(y, x)",
        "sqrt(abs(x)) + log(1 + y * y) - cosh(x) + min(x, -y)", "(x > 0.3) * 2^y + erf(x)"}) {
    const formula::Expr value =
        make_case(unit_grid, drifting_scalar + Sets{"scalar.initial=" + text})
            .problem.scalar->initial;
    formula::IntervalFunction bounds(value);
    for (int trial = 0; trial < 300; ++trial) {
      const formula::Point at{.x = random.between(-3, 3), .y = random.between(-3, 3)};
      const double exact = evaluate(value, at);
      const auto around = [&](double centre, double size) {
        return formula::Interval{centre - random.between(0, size),
                                 centre + random.between(0, size)};
      };
      const auto [low, high] = bounds(std::array{around(at.x, 2), around(at.y, 2)});
      EXPECT_TRUE(low - 1e-12 <= exact && exact <= high + 1e-12) << text;
      const auto [near_low, near_high] = bounds(std::array{around(at.x, 1e-9), around(at.y, 1e-9)});
      EXPECT_LT(near_high - near_low, 1e-5) << text;
    }
  }
}

}  // namespace
}  // namespace gpmrt::test
