#include "gpmrt/analysis/stability.hpp"

#include <cmath>

#include "gpmrt/analysis/tuning.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

analysis::Stability predicted(const Sets& sets) {
  const model::Problem problem = make_case(unit_grid, sets).problem;
  return stability(problem, analysis::equations(problem).front(), analysis::survey(problem, 1), 12);
}

/// The growth for each step of a tiny disturbance in one cell, which holds every wave.
double observed_growth(const Sets& sets, bool is_flow, int count) {
  const std::string speck = "(x < 1) * (y < 1)";
  Experiment run(make_case(
      unit_grid,
      sets + cells(48, 48) +
          (is_flow ? Sets{"flow.initial.pressure=1e-10 * " + speck, "flow.exact.pressure=0"}
                   : Sets{"scalar.initial=" + speck, "scalar.exact=0"})));
  const std::string size = is_flow ? "pressure_rmse" : "phi_rmse";
  run.advance(count);
  const double before = run.measured(size);
  run.advance(count);
  return std::pow(run.measured(size) / before, 1.0 / count);
}

TEST(AnalysisStability, RunsGrowOrDecayAsPredictedOnBothSidesOfTheLimit) {
  Random random(10);
  for (const bool is_flow : {false, false, true, true}) {
    const Sets scheme = random_scheme(random, is_flow ? "flow" : "scalar");
    const auto at_speed = [&](double u) {
      const std::string velocity = fmt::format("velocity=[{}, {}]", u, 0.4 * u);
      return scheme + (is_flow ? Sets{"flow.acceleration=[0, 0]", "flow.initial." + velocity}
                               : Sets{"scalar." + velocity});
    };
    double limit = 0.5;
    for (int halving = 2; halving < 9; ++halving) {
      limit += std::ldexp(predicted(at_speed(limit)).stable() ? 1 : -1, -halving);
    }
    ASSERT_TRUE(predicted(at_speed(0.9 * limit)).stable());
    EXPECT_LT(observed_growth(at_speed(0.9 * limit), is_flow, 300), 1);
    const double excess = predicted(at_speed(1.1 * limit)).amplification - 1;
    ASSERT_GT(excess, 1e-3);
    EXPECT_NEAR(
        (observed_growth(at_speed(1.1 * limit), is_flow, static_cast<int>(8 / excess)) - 1) /
            excess,
        1, 0.3)
        << "limit " << limit;
  }
}

TEST(AnalysisTuning, PredictsTheErrorThatARunHas) {
  const input::Case given =
      make_case(example("gauss_hill"), {"scheme.start=consistent", "constants.sigma=0.02"});
  const analysis::Tuning tuning =
      analysis::tune(given.problem, "scalar", analysis::survey(given.problem, 2), 2);
  input::Case tuned = given;
  tuned.problem.scalar->rates.values = tuning.rates;
  EXPECT_TRUE(tuning.stability.stable());
  EXPECT_LT(tuning.error, tuning.untuned_error);
  EXPECT_NEAR(Experiment(given).finish().measured("phi_rmse") / tuning.untuned_error, 1, 0.1);
  EXPECT_NEAR(Experiment(tuned).finish().measured("phi_rmse") / tuning.error, 1, 0.1);
}

}  // namespace
}  // namespace gpmrt::test
