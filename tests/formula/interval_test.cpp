#include "formula/interval.hpp"

#include "formula/neighbourhoods.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

TEST(FormulaBounds, HoldEveryValueAndShrinkWithTheBox) {
  Random random(7);
  for (const std::string text :
       {"hypot(x - 1, y) - 2", "abs(x * y) / (1 + x^2)", "sin(3 * x) * cos(x - y) + tan(y / 4)",
        "mod(x, 0.7) - max(y, x^3)", "if(x < y, exp(x), tanh(y)) + floor(x)", "atan2(y, x)",
        "sqrt(abs(x)) + log(1 + y * y) - cosh(x) + min(x, -y)", "(x > 0.3) * 2^y + erf(x)",
        "hypot(mod(x, 4) - 2, mod(x + y, 3) - 1) * floor(y / 3) - mod(x, 4)"}) {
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

TEST(FormulaBounds, ARepeatedBodyHasNoWallWhereItsPeriodEnds) {
  formula::IntervalFunction bounds(
      make_case(unit_grid, drifting_scalar + Sets{"scalar.initial=abs(mod(x, 1) - 0.5) - 0.2"})
          .problem.scalar->initial);
  const auto [low, high] = bounds(std::array{formula::Interval{0.99, 1.02}});
  EXPECT_NEAR(low, 0.28, 1e-12);
  EXPECT_NEAR(high, 0.31, 0.011);
}

TEST(FormulaBounds, AUnionNarrowsToTheBodiesNearbyAndKeepsItsValues) {
  using formula::Expr;
  Random random(8);
  Expr level = 1e300;
  for (int k = 0; k < 200; ++k) {
    Expr square;
    for (int axis = 0; axis < 3; ++axis) {
      square += pow(formula::coordinate(axis) - random.between(0, 1), 2);
    }
    const Expr ball = sqrt(square) - 0.1;
    level =
        min(level, k % 2 == 0 ? ball : Expr::apply(formula::Operation::max, ball, -0.05 - ball));
  }
  const auto size = [](Expr e) { return formula::parts({&e, 1}).size(); };
  EXPECT_LT(size(formula::IntervalFunction(level).within(formula::Box(3, {0.5, 0.52}))),
            size(level) / 20);

  formula::Points points;
  for (int k = 0; k < 20000; ++k) {
    points.add({random.between(0, 1), random.between(0, 1), random.between(0, 1)});
  }
  const kernel::Kernels& kernels = kernel::find_kernels("auto");
  EXPECT_EQ(values_by_neighbourhood(level, points, kernels),
            formula::PointFunction({&level, 1}, kernels)(points));
  // A part without a value still shows, however far off it is.
  const Expr broken = min(level, 9 + sqrt(formula::x() - 0.6));
  EXPECT_TRUE(std::isnan(evaluate(
      formula::IntervalFunction(broken).within(formula::Box(3, {0.5, 0.7})), {.x = 0.55})));
}

}  // namespace
}  // namespace gpmrt::test
