// Observed orders of convergence, for a = b = 1 and for a < 1.
#include <cmath>
#include <numbers>

#include "gpmrt/formula/algebra.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

using formula::Expr;

const std::string unit_square = R"toml(
[constants]
n = 16
k = "2 * pi"
[grid]
upper = [1, 1]
cells = ["n", "n"]
[time]
dt = "2 * dx^2"
end = 0.25
)toml";

/// Sets the source, and the flux through each side that has one, so that `exact` is the solution.
void manufacture(model::Problem& problem) {
  model::ScalarEquation& scalar = *problem.scalar;
  const Expr exact = scalar.exact.value();
  const auto at_exact = [&](Expr law) { return substitute(law, formula::phi(), exact); };
  const std::array axes{formula::x(), formula::y()};
  Expr residual = derivative(exact, formula::time()) - at_exact(scalar.source);
  for (int i = 0; i < 2; ++i) {
    Expr flux = scalar.flux       ? at_exact(scalar.flux->at(i))
                : scalar.velocity ? scalar.velocity->at(i) * exact
                                  : 0;
    for (int j = 0; j < 4; ++j) {
      flux -= at_exact(scalar.diffusivity[i][j / 2]) *
              derivative(at_exact(scalar.diffused[j / 2][j % 2]), axes[j % 2]);
    }
    residual += derivative(flux, axes[i]);
    for (int side = 2 * i; side < 2 * i + 2; ++side) {
      model::Condition& condition = problem.surfaces[side].scalar;
      if (condition.kind == model::Condition::Kind::flux && !condition.data[0].is_zero()) {
        condition.data[0] = side % 2 == 0 ? flux : -flux;
      }
    }
  }
  scalar.source += residual;
  scalar.initial = substitute(exact, formula::time(), 0);
}

double error_on(int n, const Sets& sets) {
  input::Case its_case = make_case(unit_square, sets + Sets{fmt::format("constants.n={}", n)});
  if (its_case.problem.scalar) manufacture(its_case.problem);
  Experiment run(its_case);
  run.finish();
  return its_case.problem.scalar
             ? run.measured("phi_rmse")
             : std::hypot(run.measured("velocity_x_rmse"), run.measured("velocity_y_rmse"));
}

void expect_order(double least, const Sets& sets, int n = 32, int halvings = 1) {
  for (const Sets& propagation : both_propagations) {
    const double coarse = error_on(n, sets + propagation);
    const double order = std::log2(coarse / error_on(n << halvings, sets + propagation)) / halvings;
    EXPECT_GE(order, least) << "error " << coarse << ", "
                            << testing::PrintToString(sets + propagation);
    testing::Test::RecordProperty(propagation.empty() ? "order_streaming" : "order_general",
                                  fmt::format("{:.2f}", order));
  }
}

const Sets wavy{"scalar.exact=1 + 0.3 * sin(k * x + t) * cos(k * y) * exp(-t)",
                "scalar.diffusivity=0.08"};
const Sets nonlinear_laws{"scalar.flux=['0.3 * phi^2', '0.2 * sin(phi) * cos(k * x)']",
                          "scalar.source=phi * (1 - phi)"};
const Sets sloping{"scalar.exact=1 + 0.3 * sin(2 * x + 3 * y + 4 * t)",
                   "scalar.diffusivity=[[0.06, 0], [0, 0.1]]", "scalar.velocity=[0.3, -0.2]"};

TEST(AccuracyScalar, NonlinearLawsWithAFullVaryingDiffusivity) {
  expect_order(
      1.9,
      wavy + nonlinear_laws +
          Sets{"scalar.diffused=[['phi + 0.1 * phi^3', '0.05 * phi^2'], ['0.05 * phi^2', 'phi']]",
               "scalar.chi=0.8",
               "scalar.diffusivity=[['0.07 + 0.02 * sin(k * y)', '0.02 * cos(k * x + t)'], ['0.02 "
               "* cos(k * x + t)', '0.05 + 0.03 * phi']]"});
}

TEST(AccuracyScalar, TheWeightedBasisWithAReference) {
  expect_order(
      1.9,
      on_sides("bt", "scalar", "{ flux = 1 }") +
          on_sides("lr", "scalar", "{ value = '1 + 0.3 * sin(2 * x + 3 * y + 4 * t)' }") +
          Sets{"scalar={ basis = 'weighted', reference = 0.8, velocity = [0.3, '0.2 * x * y'], "
               "exact = '1 + 0.3 * sin(2 * x + 3 * y + 4 * t)' }",
               "scalar.diffusivity=[['0.06 + 0.02 * x', 0.02], [0.02, '0.1 * phi']]"});
}

TEST(AccuracyScalar, D2Q5WithNonlinearDiffusion) {
  expect_order(1.9,
               wavy + nonlinear_laws + Sets{"scalar.lattice=D2Q5", "scalar.diffused=0.4 * phi^2"});
}

TEST(AccuracySide, Value) {
  expect_order(1.9, sloping +
                        Sets{"constants.given=1 + 0.3 * sin(2 * x + 3 * y + 4 * t)",
                             "scalar.diffusivity=[[0.06, 0.02], [0.02, 0.1]]"} +
                        on_sides("lrbt", "scalar", "{ value = 'given' }"));
}

TEST(AccuracySide, Flux) {
  expect_order(1.9, sloping + on_sides("lrbt", "scalar", "{ flux = 1 }"));
}

TEST(AccuracySide, FluxWithAFullDiffusivity) {
  expect_order(1.9, sloping + Sets{"scalar.diffusivity=[[0.06, 0.02], [0.02, 0.1]]"} +
                        on_sides("lrbt", "scalar", "{ flux = 1 }"));
}

TEST(AccuracySide, NoFlux) {
  expect_order(1.9, Sets{"scalar={ diffusivity = 0.08, exact = '1 + cos(pi * x) * cos(k * y) * "
                         "exp(-t)', velocity = ['0.3 * sin(pi * x)', 0] }"} +
                        on_sides("lrbt", "scalar", "no-flux"));
}

TEST(AccuracySide, Outflow) {
  expect_order(1.9, {"constants.given=1 + cos(pi * x) * sin(k * y + 3 * t)",
                     "scalar={ diffusivity = 0.08, exact = 'given', velocity = [0.5, 0.1] }",
                     "boundary={ left.scalar.value = 'given', right.scalar = 'outflow' }"});
}

Sets exact_flow(const std::string& u, const std::string& v, const std::string& p) {
  return {"constants.nu=0.08",
          "flow.viscosity=nu",
          "constants.u=" + u,
          "constants.v=" + v,
          "constants.p=" + p,
          "flow.initial={ velocity = ['u', 'v'], pressure = 'p' }",
          "flow.exact.velocity=['u', 'v']"};
}

const std::string given_velocity = "{ velocity = ['u', 'v'] }";
const Sets eddies =
    exact_flow("0.1 * sin(k * x) * cos(k * y) * decay", "-0.1 * cos(k * x) * sin(k * y) * decay",
               "0.0025 * (cos(2 * k * x) + cos(2 * k * y)) * decay^2") +
    Sets{"constants.decay=exp(-2 * nu * k^2 * t)"};

TEST(AccuracyFlow, TaylorGreenVortex) { expect_order(1.9, eddies); }

TEST(AccuracyFlow, AccelerationThatVariesInSpaceAndTime) {
  expect_order(1.9,
               exact_flow("0.1 * sin(k * y) * cos(5 * t)", "0", "0") +
                   Sets{"flow.acceleration=['nu * k^2 * u - 0.5 * sin(k * y) * sin(5 * t)', 0]"},
               64);
}

TEST(AccuracyFlow, CentralMomentsUnderAForce) {
  expect_order(1.9, exact_flow("0.1 * sin(k * (y - t))", "1", "0") +
                        Sets{"flow.acceleration=['nu * k^2 * u', 0]", "flow.collision=central",
                             "flow.rates={ bulk = 1.1, third = 1.3, fourth = 0.8 }"});
}

TEST(AccuracySide, Slip) { expect_order(1.9, eddies + on_sides("lrbt", "flow", "slip")); }

TEST(AccuracySide, OscillatingWall) {
  expect_order(1.9, exact_flow("0.1 * exp(-4 * y) * cos(32 * nu * t - 4 * y)", "0", "0") +
                        on_sides("bt", "flow", given_velocity));
}

// Kovasznay's flow behind a grid.
TEST(AccuracySide, InletOnAllSides) {
  expect_order(1.9,
               exact_flow("0.2 * (1 - wake * cos(k * y))", "0.2 * lambda / k * wake * sin(k * y)",
                          "0.02 * (1 - wake^2)") +
                   on_sides("lr", "flow", given_velocity) +
                   Sets{"constants.lambda=0.1 / nu - sqrt(0.01 / nu^2 + k^2)",
                        "constants.wake=exp(lambda * x)", "time.end=1"},
               64);
}

const Sets channel = exact_flow("0.4 * y * (1 - y)", "0", "0.8 * nu * (1 - x)") +
                     on_sides("bt", "flow", "wall") + Sets{"time.end=2"};

TEST(AccuracySide, PressureAtBothEnds) {
  expect_order(1.9, channel + on_sides("lr", "flow", "{ pressure = 'p' }"));
}

TEST(AccuracySide, InletAndPressure) {
  expect_order(1.9, channel + on_sides("l", "flow", given_velocity) +
                        on_sides("r", "flow", "{ pressure = 0 }"));
}

const Sets ring{"constants.r=hypot(x - 0.5, y - 0.5)", "time.end=1"};

// The error's constant changes by a factor of two from grid to grid, so one halving tells little.
TEST(AccuracyObstacle, RotatingWall) {
  expect_order(1.8,
               exact_flow("-spin * (y - 0.5)", "spin * (x - 0.5)", "0") + ring +
                   Sets{"constants.spin=0.1 * (0.45^2 / max(r, 0.1)^2 - 1)",
                        "obstacle=[{ inside = 'r - 0.2', flow.velocity = ['u', 'v'] }, { "
                        "inside = '0.45 - r' }]"},
               24, 2);
}

// Channels of slope 1/2, which repeat across the periodic square. The error's constant depends on
// where the walls cut the links, so they cut them alike on both grids.
TEST(AccuracyObstacle, InclinedWalls) {
  expect_order(1.8, exact_flow("2 * profile", "profile", "0") +
                        Sets{"constants.across=(mod(y - x / 2, 0.5) - 0.25) * 2 / sqrt(5)",
                             "constants.half=(3 / 16 + 0.1 * dx) * 2 / sqrt(5)",
                             "constants.profile=0.2 * (half^2 - across^2) / (2 * nu)",
                             "flow.acceleration=[0.4, 0.2]",
                             "obstacle=[{ inside = 'half - abs(across)' }]", "time.end=1"});
}

TEST(AccuracyObstacle, ScalarValue) {
  expect_order(1.8, sloping + ring +
                        Sets{"obstacle=[{ inside = '0.45 - r', scalar.value = '1 + 0.3 * sin(2 * x "
                             "+ 3 * y + 4 * t)' }]"});
}

// Plain bounce-back conserves exactly, but sees a staircase. So its error is of first order, with a
// constant that changes from grid to grid.
TEST(AccuracyObstacle, ScalarWithNoFlux) {
  const Sets sets{"constants.r=hypot(x - 0.5, y - 0.5)", "obstacle=[{ inside = '0.45 - r' }]",
                  "scalar={ diffusivity = 0.08, exact = '(x - 0.5) * (1 - r^2 / (3 * 0.45^2))' }"};
  for (const Sets& propagation : both_propagations) {
    EXPECT_GE(std::log2(error_on(16, sets + propagation) / error_on(128, sets + propagation)) / 3,
              0.8);
  }
}

/// The relative error of the diffusivity that a travelling wave shows, at fixed rates.
double diffusivity_error(int n, const Sets& sets) {
  Experiment run(make_case(
      unit_square,
      sets + Sets{fmt::format("constants.n={}", n), "time.dt=dx", "scalar.initial=sin(k * (x + y))",
                  "scalar.diffusivity=0.1 * dx", "scalar.exact=0"}));
  run.advance(n);
  const double before = run.measured("phi_rmse");
  run.advance(n);
  const double k = 2 * std::numbers::pi;
  return std::abs(std::log(before / run.measured("phi_rmse")) / (2 * k * k * 0.1 / n) - 1);
}

TEST(AccuracyAcoustic, OnlyACorrectionRemovesTheFalseDiffusion) {
  const Sets moving{"scalar.velocity=[0.15, 0.1]"};
  const Sets auxiliary{
      "scalar.auxiliary=[['0.0225 * phi', '0.015 * phi'], ['0.015 * phi', '0.01 * phi']]"};
  for (const Sets& propagation : both_propagations) {
    for (const Sets& correction :
         {Sets{"scalar.correction=moment"}, Sets{"scalar.correction=source"}, auxiliary}) {
      const Sets sets = moving + propagation + correction;
      EXPECT_GE(std::log2(diffusivity_error(64, sets) / diffusivity_error(128, sets)), 1.9)
          << testing::PrintToString(sets);
    }
    EXPECT_GT(diffusivity_error(128, moving + propagation + Sets{"scalar.correction=none"}), 0.05);
  }
}

}  // namespace
}  // namespace gpmrt::test
