#include "gpmrt/analysis/modified_equation.hpp"

#include <cmath>

#include "gpmrt/analysis/fourth_order.hpp"
#include "gpmrt/analysis/stability.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

using analysis::Scaling;
using Complex = std::complex<double>;

model::Problem frozen_case(const Sets& sets, const std::string& text = unit_grid) {
  const model::Problem problem = make_case(text, sets).problem;
  return analysis::frozen(problem, analysis::equations(problem).front(),
                          analysis::survey(problem, 1).extremes.front());
}

/// How far the linearised equations' growth rates are from the logarithms of the eigenvalues.
double eigenvalue_gap(const model::Problem& problem,
                      const std::vector<analysis::Equation>& equations, double size) {
  const analysis::Wavenumber k{size, 0.6 * size};
  const auto count = std::ssize(equations);
  Eigen::MatrixXcd rates = Eigen::MatrixXcd::Zero(count, count);
  for (int j = 0; j < count; ++j) {
    for (const auto& term : equations[j].terms) {
      const auto column = std::ranges::find(equations, term.symbol, &analysis::Equation::unknown) -
                          equations.begin();
      rates(j, column) += term.coefficient * std::pow(Complex(0, k[0]), term.derivatives[1]) *
                          std::pow(Complex(0, k[1]), term.derivatives[2]);
    }
  }
  double worst = 0;
  for (const Complex rate : model::eigenvalues(rates)) {
    double nearest = HUGE_VAL;
    for (const Complex factor :
         model::eigenvalues(analysis::LinearScheme(problem).amplification(k))) {
      nearest = std::min(nearest, std::abs(factor - std::exp(rate)));
    }
    worst = std::max(worst, nearest);
  }
  return worst;
}

// With derivatives up to the nth right, the gap falls as k^(n + 1).
TEST(AnalysisMaxwell, MatchesTheEigenvaluesOfRandomSchemes) {
  Random random(9);
  for (const Sets& variant :
       {Sets{}, Sets{"scalar.correction=source"}, Sets{"scalar.auxiliary=0.01 * phi"},
        Sets{"flow.density=2"}, Sets{"flow.density=1"}, Sets{"scalar.basis=weighted"},
        Sets{"scalar.basis=weighted", "scalar.correction=source"},
        Sets{"flow.collision=central", "flow.initial.velocity=[0.1, -0.07]"}}) {
    const bool is_flow = !variant.empty() && variant[0].starts_with("flow");
    const model::Problem problem =
        frozen_case(random_scheme(random, is_flow ? "flow" : "scalar") + variant);
    for (const int order : {2, 4, 6}) {
      const auto equations = linearised_equations(problem, Scaling::acoustic, order);
      EXPECT_GT(std::log2(eigenvalue_gap(problem, equations, 0.08) /
                          eigenvalue_gap(problem, equations, 0.04)),
                order + 0.7)
          << order << testing::PrintToString(variant);
    }
  }
}

TEST(AnalysisMaxwell, GivesTheClosedForms) {
  const auto scalar =
      modified_equations(frozen_case(drifting_scalar + general_propagation), Scaling::diffusive, 2)
          .front();
  EXPECT_NEAR(scalar.coefficient("B_x", {0, 1, 0, 0}), -1, 1e-13);
  EXPECT_NEAR(scalar.coefficient("R", {}), 1, 1e-13);
  EXPECT_NEAR(scalar.coefficient("D_xx", {0, 2, 0, 0}), 0.1, 1e-13);
  EXPECT_NEAR(scalar.coefficient("D_xx", {0, 1, 1, 0}), 0.03, 1e-13);
  EXPECT_NEAR(scalar.coefficient("D_yy", {0, 0, 2, 0}), 0.15, 1e-13);

  const model::Problem at_rest = frozen_case(general_propagation + Sets{"flow.viscosity=0.05"});
  const auto flow = linearised_equations(at_rest, Scaling::acoustic, 2);
  EXPECT_NEAR(flow[1].coefficient("rho*u_x", {0, 0, 2, 0}), 0.05, 1e-13);
  EXPECT_NEAR(flow[0].coefficient("rho", {0, 2, 0, 0}), (0.55 / 0.98 - 0.5) * 0.49 / 3,
              1e-13);  // dt (beta - 1/2) cs^2
}

// Second-order terms of d/dt rho: beta dd:P - dt^2 rho_tt / 2 + ..., where rho_tt = dd:P.
TEST(AnalysisMaxwell, ContinuityGainsTheMomentumFluxAtTheAcousticScaling) {
  const auto mass = linearised_equations(
                        frozen_case(general_propagation +
                                    Sets{"flow.viscosity=0.05", "flow.initial.velocity=[0.1, 0]"}),
                        Scaling::acoustic, 2)
                        .front();
  const double factor = 0.55 / 0.98 - 0.5;
  EXPECT_NEAR(mass.coefficient("rho*u_x", {0, 2, 0, 0}), factor * 2 * 0.1, 1e-13);
  EXPECT_NEAR(mass.coefficient("rho", {0, 2, 0, 0}), factor * (0.49 / 3 - 0.01), 1e-13);
}

TEST(AnalysisFourthOrder, CancelsTheThirdAndFourthDerivatives) {
  for (const Sets& propagation :
       {Sets{}, Sets{"scheme.a=0.6", "scheme.b=0.9"}, Sets{"scheme.a=0.9", "scheme.b=0.8"}}) {
    const auto largest_error = [&](const Sets& sets) {
      double largest = 0;
      const auto equations = linearised_equations(
          frozen_case(propagation + sets, example("sine_wave")), Scaling::diffusive, 4);
      for (const auto& term : equations.front().terms) {
        largest = std::max(largest, term.order > 0 ? std::abs(term.coefficient) : 0);
      }
      return largest;
    };
    EXPECT_LT(largest_error({}), 1e-14);
    EXPECT_GT(largest_error({"scalar.rates={}"}), 1e-6);
  }
}

TEST(AnalysisFourthOrder, HasTheClosedFormForStreamingOrSaysWhyNot) {
  for (const double epsilon : {0.01, 0.1, 1.0 / 6, 0.28}) {
    const auto [s1, s2, w0] = analysis::fourth_order_parameters({}, epsilon).value();
    EXPECT_NEAR(s1, 12 * epsilon / (6 * epsilon + 1), 1e-10);
    EXPECT_NEAR(s2, 2 / (6 * epsilon + 1), 1e-10);
    EXPECT_NEAR(w0, 1 - 12 * epsilon * epsilon, 1e-10);
  }
  EXPECT_TRUE(fails_with(Exit::bad_input, {"dt", "0.036"},
                         [] { make_case(example("sine_wave"), {"time.dt=3.75 * dx^2"}); }));
}

TEST(AnalysisFourthOrder, ChoosesAStepThatHasAStableRoot) {
  for (const char* scheme :
       {"scheme={}", "scheme={ a = 0.6, b = 0.9 }", "scheme={ a = 0.3, b = 1 }"}) {
    for (const char* speed : {"constants.u=0", "constants.u=1", "constants.u=6"}) {
      const model::Problem problem =
          frozen_case({scheme, speed, "time={ end = 2 }"}, example("sine_wave"));
      EXPECT_TRUE(analysis::stability(analysis::LinearScheme(problem)).stable()) << scheme << speed;
    }
  }
}

}  // namespace
}  // namespace gpmrt::test
