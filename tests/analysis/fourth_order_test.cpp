// Fourth order on D2Q9.
#include <cmath>
#include <numbers>
#include <regex>

#include "gpmrt/analysis/modified_equation.hpp"
#include "gpmrt/analysis/stability.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

/// An oblique wave of temperature in a drifting, anisotropic plate, in SI units.
const std::string drifting_wave = R"toml(
[constants]
n = 16
k = "2 * pi / 0.02"
[grid]
lower = [0.1, -0.01]
upper = [0.12, 0.01]
cells = ["n", "n"]
[time]
end = 0.25
[scalar]
rates = "fourth-order"
velocity = [0.008, -0.005]
diffusivity = [[1e-5, 4e-6], [4e-6, 2e-5]]
initial = "300 + sin(k * (x + y))"
exact = "300 + sin(k * (x + y - 0.003 * t)) * exp(-3.8e-5 * k^2 * t)"
)toml";
const Sets given_step{"time.dt=1e4 * dx^2"};

Sets random_equation(Random& random) {
  const double one = random.between(0.03, 0.3);
  const double other = random.between(0.03, 0.3);
  const double angle = random.between(0, 2 * std::numbers::pi);
  const double mean = (one + other) / 2;
  const double spread = (one - other) / 2;
  const double a = random.between(0.6, 1);
  const double u = random.between(-0.1, 0.1);
  const double v = random.between(-0.1, 0.1);
  return {
      "scalar.rates=fourth-order",
      fmt::format("scalar.diffusivity=[[{0}, {1}], [{1}, {2}]]", mean + spread * std::cos(angle),
                  spread * std::sin(angle), mean - spread * std::cos(angle)),
      fmt::format("scalar.velocity=[{}, {}]", u, v),
      fmt::format("scheme={{ a = {}, b = {} }}", a, random.between(a * a, 1))};
}

// Maxwell iteration and the model's amplification matrix share no code with the search's series.
TEST(AnalysisFourthOrderMap, RandomEquationsGetAStableSchemeWithNoThirdOrFourthDerivative) {
  Random random(17);
  for (int k = 0; k < 8; ++k) {
    const Sets sets = random_equation(random);
    SCOPED_TRACE(testing::PrintToString(sets));
    const model::Problem problem = make_case(unit_grid, sets).problem;
    const model::Problem frozen =
        analysis::frozen(problem, "scalar", analysis::survey(problem, 1).extremes.front());
    EXPECT_EQ(model::discretise(problem).slot_count(), 3);
    EXPECT_TRUE(analysis::stability(analysis::LinearScheme(frozen), 50).stable());
    const model::Matrix kappa = model::as_matrix(problem.scalar->diffusivity);
    for (const auto scaling : {analysis::Scaling::diffusive, analysis::Scaling::acoustic}) {
      const analysis::Equation equation = linearised_equations(frozen, scaling, 4).front();
      EXPECT_EQ(equation.terms.size(), 5);
      EXPECT_NEAR(equation.coefficient("phi", {0, 1, 0}), -problem.scalar->velocity->at(0).value(),
                  1e-13);
      EXPECT_NEAR(equation.coefficient("phi", {0, 0, 1}), -problem.scalar->velocity->at(1).value(),
                  1e-13);
      EXPECT_NEAR(equation.coefficient("phi", {0, 2, 0}), kappa(0, 0), 1e-13);
      EXPECT_NEAR(equation.coefficient("phi", {0, 1, 1}), 2 * kappa(0, 1), 1e-13);
      EXPECT_NEAR(equation.coefficient("phi", {0, 0, 2}), kappa(1, 1), 1e-13);
    }
    // What is left is of O(dx^4).
    const auto next = linearised_equations(frozen, analysis::Scaling::diffusive, 5).front().terms;
    EXPECT_EQ(std::ranges::count(next, 4, &analysis::Equation::Term::order), 6 + 7);
  }
}

TEST(AnalysisFourthOrderMap, ConvergesAtFourthOrder) {
  for (const Sets& variant : {Sets{}, general_propagation + given_step + finite_differences}) {
    // An order is for a fixed kappa dt / dx^2, which a step chosen anew would not quite keep.
    const double dt = make_case(drifting_wave, variant + Sets{"constants.n=32"}).problem.dt;
    const auto error = [&](int split, const Sets& more = {}) {
      const Sets grid{fmt::format("constants.n={}", 32 * split),
                      fmt::format("time.dt={}", dt / (split * split))};
      const input::Case its_case = make_case(drifting_wave, variant + grid + more);
      return Experiment(its_case).finish().measured("phi_rmse");
    };
    const double coarse = error(1);
    EXPECT_LT(40 * coarse, error(1, {"scalar.rates={}"}));
    EXPECT_GT(std::log2(coarse / error(2)), 3.9);
  }
}

TEST(AnalysisFourthOrderMap, AllStepsAgreeWithThePlainReference) {
  for (const Sets& variant : {Sets{}, general_propagation + Sets{"scalar.source=0.01"}}) {
    const Sets sets = drifting_scalar + Sets{"scalar.rates=fourth-order"} + variant;
    const input::Choices found = make_case(unit_grid, sets).choices;
    const auto fields = [&](const Sets& more) {
      return solve(input::read_case({unit_grid, "case.toml", sets + more}, found));
    };
    const Fields reference = fields({"parallel.simd=reference"});
    EXPECT_LT(difference(fields({}), reference), 1e-13);
    EXPECT_LT(difference(fields({"parallel.steps_per_exchange=3"}), reference), 1e-13);
    EXPECT_LT(difference(fields(finite_differences), reference), 1e-13);
  }
}

TEST(AnalysisFourthOrderMap, AStepWithoutASchemeGetsARangeThatHasOne) {
  std::string message;
  try {
    make_case(drifting_wave, {"time.dt=1"});
  } catch (const Error& error) {
    message = error.what();
  }
  std::smatch range;
  ASSERT_TRUE(std::regex_search(message, range, std::regex("time.dt.*between (\\S+) and ([^ ,]+)")))
      << message;
  for (const std::string& dt : {range.str(1), range.str(2), range.str(2) + " / 3"}) {
    EXPECT_TRUE(make_case(drifting_wave, {"time.dt=" + dt}).problem.scalar->rates.map);
  }
}

TEST(AnalysisFourthOrderMap, NamesWhatWouldSpoilTheOrder) {
  const std::vector<std::pair<Sets, std::string>> refused{
      {{"scalar.velocity=['y', 0]"}, "scalar.velocity"},
      {{"scalar.diffusivity=1e-5 * (1 + x)"}, "scalar.diffusivity"},
      {{"scalar.diffusivity=[[1e-5, 2e-5], [2e-5, 1e-5]]"}, "positive definite"},
      {{"scalar.diffusivity=[[1e-5, 0], [2e-6, 1e-5]]"}, "symmetric"},
      {{"scalar.source=-phi"}, "scalar.source"},
      {{"scalar.diffused=phi^2"}, "scalar.diffused"},
      {{"scalar.auxiliary=phi"}, "scalar.auxiliary"},
      {{"scalar.correction=none"}, "scalar.correction"},
      {{"scalar.chi=0.5"}, "scalar.chi"},
      {{"scalar.basis=weighted"}, "scalar.basis"},
      {{"scalar.lattice=D2Q5"}, "D2Q9"},
      {{"scalar={ rates = 'fourth-order', diffusivity = 1, flux = ['phi^2', 0] }"}, "scalar.flux"},
      {{"scalar={ rates = 'fourth-order', diffusivity = 1 }", "flow.viscosity=1"}, "flow"},
      {on_sides("lr", "scalar", "no-flux"), "boundary.left"},
      {{"obstacle=[{ inside = 'hypot(x - 0.11, y) - 0.003' }]"}, "obstacle[0]"}};
  for (const auto& entry : refused) {
    EXPECT_TRUE(fails_with(Exit::bad_input, {entry.second},
                           [&] { make_case(drifting_wave, entry.first); }));
  }
  const auto warnings =
      make_case(drifting_wave, given_step + Sets{"scheme.start=equilibrium"}).warnings;
  ASSERT_EQ(warnings.size(), 1);
  EXPECT_NE(warnings[0].find("scheme.start"), std::string::npos);
}

}  // namespace
}  // namespace gpmrt::test
