// Conservation, fused steps, measurements and faults.
#include <cmath>

#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

TEST(SolverMass, IsConservedOverTenThousandSteps) {
  const Sets closed = on_sides("lrbt", "scalar", "no-flux");
  const Sets slipping = on_sides("lr", "flow", "wall") + on_sides("bt", "flow", "slip");
  const Sets rod{"obstacle=[{ inside = 'hypot(x - 5, y - 6) - 2.2' }]"};
  const std::vector<Sets> cases{
      drifting_scalar,
      drifting_scalar + closed,
      drifting_scalar + rod,
      stirred_flow,
      stirred_flow + driven_box,
      stirred_flow + slipping,
      drifting_scalar + Sets{"scalar.velocity=['0.03 * sin(ky * y)', '0.02 * cos(kx * x)']"}};
  for (std::size_t k = 0; k < cases.size(); ++k) {
    for (const Sets& scheme :
         {Sets{}, general_propagation, general_propagation + finite_differences}) {
      Experiment run(make_case(unit_grid, cases[k] + scheme + cells(13, 11) + steps(10000)));
      const double before = run.measured("mass");
      EXPECT_NEAR(run.finish().measured("mass") / before, 1, 1e-12)
          << "case " << k << ", " << testing::PrintToString(scheme);
    }
  }
}

TEST(SolverMass, ChangesByTheFluxesThatAreReported) {
  for (const Sets& propagation : both_propagations) {
    Experiment run(make_case(unit_grid, everything + propagation));
    double expected = run.finish().measured("scalar_mass");
    for (const std::string surface : {"left", "right", "bottom", "top", "post"}) {
      expected += run.measured(surface + ".flux");
    }
    EXPECT_NEAR(run.measured("top.flux"), 0, 1e-2);
    run.advance(1);
    EXPECT_NEAR(run.measured("scalar_mass"), expected, 1e-11);
  }
}

TEST(SolverMass, GainsExactlyAGivenFluxAtCornersToo) {
  for (const Sets& propagation : both_propagations) {
    Experiment run(make_case(unit_grid, drifting_scalar + propagation +
                                            on_sides("lb", "scalar", "{ flux = 0.01 }") +
                                            on_sides("rt", "scalar", "no-flux")));
    const double before = run.measured("mass");
    EXPECT_NEAR(run.finish().measured("mass") - before, 30 * 0.01 * (23 + 19), 1e-11);
    EXPECT_NEAR(run.measured("left.flux"), 0.01 * 19, 1e-13);
  }
}

TEST(SolverForces, BalanceWhatDrivesASteadyFlow) {
  for (const Sets& propagation : both_propagations) {
    Experiment run(make_case(
        unit_grid, propagation + steps(6000) +
                       Sets{"flow={ viscosity = 0.1, density = 3, acceleration = [2e-5, -1e-5] }",
                            "obstacle=[{ name = 'rod', inside = 'hypot(x - 11, y - 9) - 4.2' }]"}));
    const double mass = run.finish().measured("mass");
    EXPECT_NEAR(run.measured("rod.force_x") / mass, 2e-5, 1e-9);
    EXPECT_NEAR(run.measured("rod.force_y") / mass, -1e-5, 1e-9);
  }
}

TEST(SolverObstacles, GapsOneCellWideCarryFlow) {
  for (const Sets& scheme : {Sets{}, general_propagation, finite_differences}) {
    const Sets slit{"flow={ viscosity = 0.1, acceleration = [1e-4, 0] }",
                    "obstacle=[{ name = 'rock', inside = '0.4 - abs(y - 9.6)' }]"};
    Experiment run(make_case(unit_grid, slit + scheme + steps(500)));
    EXPECT_GT(run.finish().measured("velocity_x_min"), 0);
    EXPECT_NEAR(run.measured("fluid_fraction"), 1.0 / 19, 1e-15);
    EXPECT_NEAR(run.measured("rock.force_x"), 23e-4, 1e-9);
  }
}

TEST(SolverObstacles, NonsenseIsRefused) {
  const auto refused = [](const Sets& words, const Sets& sets) {
    return fails_with(Exit::bad_input, words,
                      [&] { solve(make_case(unit_grid, stirred_flow + sets)); });
  };
  EXPECT_TRUE(refused({"fills the whole domain"}, {"obstacle=[{ inside = -1 }]"}));
  EXPECT_TRUE(refused({"covers no cell"}, {"obstacle=[{ inside = 'hypot(x - 3, y - 3) - 0.1' }]"}));
  EXPECT_TRUE(refused({"inside the solid"}, {"obstacle=[{ inside = 'hypot(x - 9, y - 9) - 3' }]",
                                             "probe=[{ at = [9, 10] }]"}));
}

TEST(SolverProbes, AreExactForALinearFieldEvenOnAWall) {
  const Sets sets{"scalar={ diffusivity = 0.1, initial = '1 + 2 * x - y' }",
                  "probe=[{ name = 'a', at = [3.2, 7.9] }, { name = 'b', at = [0, 19] }]"};
  Experiment run(make_case(unit_grid, sets + on_sides("lrbt", "scalar", "no-flux")));
  EXPECT_NEAR(run.measured("a.phi"), 1 + 6.4 - 7.9, 1e-12);
  EXPECT_NEAR(run.measured("b.phi"), 1 - 19, 1e-9);
}

TEST(SolverProbes, OnAWallReadThePressureFromBeyondTheWallCells) {
  const Sets sets{"flow.viscosity=0.1", "probe=[{ name = 'a', at = [0, 9.3] }]",
                  "flow.initial.pressure=1e-4 * (1 + x * (y - x) + (x < 1))"};
  Experiment run(make_case(unit_grid, sets + on_sides("lrbt", "flow", "wall")));
  EXPECT_NEAR(run.measured("a.pressure"), 1e-4, 1e-12);
}

TEST(SolverProbes, DoNotReachThroughAThinPlate) {
  const Sets sets{"scalar={ diffusivity = 0.1, initial = 'if(x < 9, x, 100)' }",
                  "flow={ viscosity = 0.1, initial.pressure = 'if(x < 9, 1e-4 * x, 0.01)' }",
                  "obstacle=[{ inside = 'abs(x - 9.5) - 0.5' }]",
                  "probe=[{ name = 'a', at = [9, 8] }]"};
  Experiment run(make_case(unit_grid, sets));
  EXPECT_NEAR(run.measured("a.phi"), 9, 1e-9);
  EXPECT_NEAR(run.measured("a.pressure"), 9e-4, 1e-12);
}

TEST(SolverFusion, GivesTheBitsOfSingleSteps) {
  const Sets rod{"obstacle=[{ inside = 'hypot(x - 333, y - 16) - 4.2' }]"};
  const Sets closed = on_sides("lrbt", "scalar", "no-flux");
  const std::vector<Sets> cases{stirred_flow,      stirred_flow + driven_box,
                                pushed_flow + rod, drifting_scalar + closed + rod,
                                nonlinear_scalar,  nonlinear_scalar + closed,
                                everything};
  for (std::size_t k = 0; k < cases.size(); ++k) {
    for (const Sets& scheme :
         {Sets{}, general_propagation, general_propagation + finite_differences}) {
      const Sets sets = cases[k] + scheme + cells(661, 41) + steps(23);
      const Fields expected = solve(make_case(unit_grid, sets));
      for (const std::string count : {"2", "9"}) {
        EXPECT_TRUE(same_bits(
            expected,
            solve(make_case(unit_grid, sets + Sets{"parallel.steps_per_exchange=" + count}))))
            << "case " << k << ", " << count << " steps";
      }
    }
  }
}

// The reference kernels write whole groups, and nine steps start their rows at every place in one.
TEST(SolverFusion, WholeGroupsSpareTheNextStrip) {
  for (const Sets& method : {Sets{}, finite_differences}) {
    const Sets sets = drifting_scalar + general_propagation + method + cells(331, 29) + steps(12) +
                      Sets{"parallel.simd=reference"};
    EXPECT_TRUE(
        same_bits(solve(make_case(unit_grid, sets)),
                  solve(make_case(unit_grid, sets + Sets{"parallel.steps_per_exchange=9"}))));
  }
}

TEST(SolverFaults, NameTheCauseTheStepAndThePlace) {
  const auto ends = [](Exit code, const Sets& words, const Sets& sets) {
    return fails_with(code, words, [&] { solve(make_case(unit_grid, drifting_scalar + sets)); });
  };
  for (const Sets& method : {Sets{}, finite_differences, Sets{"parallel.steps_per_exchange=4"}}) {
    EXPECT_TRUE(ends(Exit::diverged, {"diverged at step", "(x, y)"},
                     method + steps(5000) + Sets{"scalar.velocity=[2, 1]"}));
    EXPECT_TRUE(ends(Exit::diverged, {"scalar.source", "step 11", "(22.5, 0.5)"},
                     method + Sets{"scalar.source=1e-3 * sqrt(33 - x - t)"}));
    EXPECT_TRUE(ends(Exit::bad_input, {"scalar.initial", "(4.5, 0.5)"},
                     method + Sets{"scalar.initial=1 / (x - 4.5)"}));
  }
  EXPECT_TRUE(ends(Exit::bad_input, {"positive definite", "step 10", "(0.5, 18.5)"},
                   {"scalar.diffusivity=0.01 * (28 - y - t)"}));
}

}  // namespace
}  // namespace gpmrt::test
