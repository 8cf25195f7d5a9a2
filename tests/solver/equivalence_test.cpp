// The finite-difference method against the lattice Boltzmann one.
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

double gap_between_methods(const Sets& sets, const std::string& text = unit_grid) {
  return difference(solve(make_case(text, sets)),
                    solve(make_case(text, sets + finite_differences)));
}

TEST(Equivalence, RandomSchemesPeriodicAndInAClosedBox) {
  Random random(6);
  for (int attempt = 0; attempt < 4; ++attempt) {
    const Sets scalar = random_scheme(random, "scalar") + steps(1000);
    const Sets flow = random_scheme(random, "flow") + steps(1000) + cells(17, 16);
    for (const Sets& sets :
         {scalar,
          scalar + on_sides("lb", "scalar", "no-flux") + on_sides("rt", "scalar", "{ value = 1 }"),
          flow, flow + driven_box}) {
      EXPECT_LT(gap_between_methods(sets), 1e-9) << testing::PrintToString(sets);
    }
  }
}

// The rim is 32 or 48 cells deep at these rates.
TEST(Equivalence, WhereTheRimIsASmallPartOfTheGrid) {
  const Sets channel =
      on_sides("b", "flow", "wall") + on_sides("t", "flow", "{ velocity = [0.03, 0] }");
  EXPECT_LT(gap_between_methods(stirred_flow + channel + Sets{"flow.viscosity=0.12"} +
                                cells(16, 900) + steps(1000)),
            1e-9);
  const Sets box = on_sides("lrbt", "scalar", "{ value = 1 }") +
                   Sets{"scalar.diffusivity=[[0.15, 0.01], [0.01, 0.18]]"};
  EXPECT_LT(gap_between_methods(drifting_scalar + box + cells(640, 600) + steps(200)), 1e-9);
}

TEST(Equivalence, NonlinearLawsSourcesAndOtherLattices) {
  const Sets auxiliary{"scalar.auxiliary=[['1e-3 * phi^2', '2e-4 * phi'], ['2e-4 * phi', 0]]"};
  for (const Sets& propagation : both_propagations) {
    for (const Sets& sets : {nonlinear_scalar, nonlinear_scalar + auxiliary,
                             nonlinear_scalar + Sets{"scalar.lattice=D2Q5"}, carried_scalar,
                             nonlinear_scalar + auxiliary +
                                 on_sides("lr", "scalar", "{ value = 1 }") + cells(150, 9)}) {
      EXPECT_LT(gap_between_methods(sets + propagation + steps(300)), 1e-9)
          << testing::PrintToString(sets + propagation);
    }
  }
  EXPECT_LT(gap_between_methods({}, example("fisher_kpp")), 1e-9);
}

TEST(Equivalence, AllKindsOfSideAndAnObstacle) {
  for (const Sets& propagation : both_propagations) {
    EXPECT_LT(gap_between_methods(everything + propagation + cells(47, 41) + steps(400)), 1e-9);
  }
}

TEST(Equivalence, ABlockLowerTriangularRelaxationMatrix) {
  const Sets sets{"scalar.relaxation_matrix=[[1, 0, 0], [0.3, 1.2, 0], [0.1, 0.2, 0.9]]",
                  "scheme.a=0.8", "time.steps=200"};
  EXPECT_LT(gap_between_methods(sets, example("sine_wave")), 1e-9);
}

}  // namespace
}  // namespace gpmrt::test
