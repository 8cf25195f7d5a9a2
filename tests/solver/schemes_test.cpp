// The weighted basis, central moments and reference values.
#include <cmath>
#include <numbers>

#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

const Sets weighted_basis{"scalar.basis=weighted"};
const Sets central_moments{"flow.collision=central"};

Fields solved(const Sets& sets) { return solve(make_case(unit_grid, sets)); }

double measured_at_end(const Sets& sets, const std::string& name) {
  return Experiment(make_case(unit_grid, sets)).finish().measured(name);
}

TEST(SolverWeightedBasis, KeepsAnyDiffusionStable) {
  const Sets rough{"scalar.initial=sin(x^2 + 3 * y^2)", "time.steps=3000"};
  for (const std::string kappa :
       {"1e-3", "[[0.2, 0.199], [0.199, 0.2]]", "1e-4 + 0.3 * sin(kx * x)^2 * cos(ky * y)^2"}) {
    for (const Sets& scheme : {Sets{"scheme.a=1"}, Sets{"scheme.a=0.7"}}) {
      EXPECT_LT(
          measured_at_end(rough + weighted_basis + scheme + Sets{"scalar.diffusivity=" + kappa},
                          "phi_max"),
          1.5)
          << kappa;
    }
  }
  EXPECT_GT(measured_at_end(rough + Sets{"scalar.basis=paper", "scheme.a=1",
                                         "scalar.diffusivity=1e-3", "time.steps=600"},
                            "phi_max"),
            10);
}

// A varying kappa takes a path of its own through the collision.
TEST(SolverWeightedBasis, IsOneSchemeWhetherOrNotTheDiffusivityVaries) {
  const Sets varying{"scalar.diffusivity=[['0.1 + 1e-20 * x', 0.03], [0.03, 0.15]]"};
  for (const Sets& rates :
       {Sets{}, Sets{"scalar.rates={ bulk = 1.2, shear = 0.9, third = 1.3, fourth = 0.8 }"}}) {
    const Sets sets = nonlinear_scalar + weighted_basis + general_propagation + rates +
                      on_sides("lr", "scalar", "{ value = 1 }");
    EXPECT_LT(difference(solved(sets), solved(sets + varying)), 1e-13);
    EXPECT_LT(difference(solved(sets), solved(sets + finite_differences)), 1e-10);
    EXPECT_GT(difference(solved(sets), solved(sets + Sets{"scalar.basis=paper"})), 1e-6);
  }
}

// The two collisions differ in products of the speed with itself and with the force.
TEST(SolverCentralMoments, ApproachTheRawOnesInASlowFlow) {
  const auto gap = [](double speed) {
    const Sets sets = general_propagation + on_sides("bt", "flow", "wall") +
                      Sets{"flow.viscosity=0.05", fmt::format("constants.u={}", speed),
                           "flow.rates={ bulk = 1.1, third = 1.3, fourth = 0.8 }",
                           "flow.acceleration=['u / 100', 0]",
                           "flow.initial.velocity=['u * cos(ky * y)', 'u * sin(kx * x)']"};
    return difference(solved(sets + central_moments), solved(sets + Sets{"flow.collision=raw"}));
  };
  EXPECT_LT(gap(1e-2), 2e-3);
  EXPECT_NEAR(gap(1e-4) / gap(1e-5), 10, 0.2);
}

TEST(SolverCentralMoments, AreRefusedByFiniteDifferences) {
  EXPECT_TRUE(fails_with(Exit::bad_input, {"flow.collision", "depends on the velocity"},
                         [] { solved(stirred_flow + central_moments + finite_differences); }));
}

TEST(SolverReferences, LeaveAPrescribedTransportAsItIs) {
  const Sets sets = drifting_scalar + on_sides("l", "scalar", "{ value = 2 }") +
                    on_sides("r", "scalar", "outflow") + Sets{"scalar.source=-0.01 * phi"};
  const Sets none = sets + Sets{"scalar.reference=0"};
  const Sets moved = sets + Sets{"scalar.reference=5"};
  EXPECT_LT(difference(solved(none), solved(moved)), 2e-3);
  for (const std::string name : {"left.flux", "right.flux", "mass"}) {
    EXPECT_NEAR(measured_at_end(moved, name) / measured_at_end(none, name), 1, 5e-3) << name;
  }
}

TEST(SolverReferences, KeepTheDivergenceOfAPrescribedVelocity) {
  // At rest, u phi = kappa phi', so phi is proportional to exp(-cos(kx x) / 2).
  const Sets sets = cells(69, 2) + Sets{"scalar.diffusivity=0.1",
                                        "scalar.velocity=['0.05 * kx * sin(kx * x)', 0]",
                                        "scalar.initial=300", "time.steps=15000"};
  EXPECT_EQ(make_case(unit_grid, sets).problem.scalar->reference, 300);
  EXPECT_NEAR(measured_at_end(sets, "phi_max") / measured_at_end(sets, "phi_min"),
              std::exp((1 + std::cos(std::numbers::pi / 69)) / 2), 0.004);
}

TEST(SolverReferences, GiveABodyItsBuoyancyInWaterAtRest) {
  Experiment run(make_case(
      unit_grid,
      cells(40, 40) + on_sides("lrb", "flow", "wall") +
          Sets{"flow={ viscosity = 0.1, density = 1000, acceleration = [0, -9.81] }",
               "boundary.top.flow.pressure=101325", "probe=[{ name = 'p', at = [5, 10] }]",
               "obstacle=[{ name = 'ball', inside = 'hypot(x - 20.3, y - 19.6) - 9' }]"}));
  run.finish();
  EXPECT_LT(std::abs(run.measured("velocity_y_min")), 1e-12);
  EXPECT_NEAR(run.measured("p.pressure"), 101325 + 9810 * 30, 1e-6);
  EXPECT_NEAR(run.measured("ball.force_y") / (9810 * std::numbers::pi * 81), 1, 5e-3);
}

}  // namespace
}  // namespace gpmrt::test
