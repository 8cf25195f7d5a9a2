// Results must not depend on the number of ranks.
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

void expect_same_bits_on_any_ranks(const Sets& sets, const std::string& text = unit_grid) {
  const input::Case its_case = make_case(text, sets);
  const Fields expected = grid::Communicator().is_root() ? solve(its_case) : Fields();
  for (const int count : {2, 3, 4, 6}) {
    on_ranks(count, [&](const grid::Communicator& ranks) {
      const Fields fields = solve(its_case, ranks);
      if (!ranks.is_root()) return;
      EXPECT_TRUE(same_bits(expected, fields))
          << count << " ranks, " << testing::PrintToString(sets);
    });
  }
}

TEST(ParallelBits, PrimeSidesPeriodicOrNot) {
  for (const Sets& method : {Sets{}, finite_differences}) {
    for (const std::string closed : {"", "lr", "bt", "lrbt"}) {
      const Sets scheme =
          method + both_propagations[closed.size() / 2 % 2] + cells(61, 17) + steps(12);
      expect_same_bits_on_any_ranks(scheme + drifting_scalar +
                                    on_sides(closed, "scalar", "no-flux"));
      expect_same_bits_on_any_ranks(scheme + stirred_flow + on_sides(closed, "flow", "wall"));
    }
  }
}

// On four ranks, this grid is split two by two, through the obstacle's middle.
TEST(ParallelBits, AllKindsOfSideAndAnObstacleAcrossACorner) {
  const Sets sets = everything + general_propagation + cells(101, 29) + steps(14);
  ASSERT_EQ(solver::Plan(make_case(unit_grid, sets).problem, {}, 4).split, (grid::Split{2, 2}));
  for (const Sets& scheme : {Sets{}, finite_differences, Sets{"parallel.steps_per_exchange=5"},
                             finite_differences + Sets{"parallel.steps_per_exchange=2"}}) {
    expect_same_bits_on_any_ranks(sets + scheme);
  }
}

TEST(ParallelBits, NonlinearLawsAndOneDimension) {
  const Sets auxiliary{"scalar.auxiliary=1e-3 * phi^2"};
  expect_same_bits_on_any_ranks(nonlinear_scalar + auxiliary +
                                Sets{"scalar.diffusivity=0.1 + 0.02 * sin(kx * x) * phi"} +
                                cells(61, 17) + steps(12));
  expect_same_bits_on_any_ranks(nonlinear_scalar + auxiliary + finite_differences + cells(61, 17) +
                                steps(12));
  for (const Sets& method : {Sets{}, finite_differences}) {
    expect_same_bits_on_any_ranks(method + steps(20) + Sets{"grid.cells=[239]"},
                                  example("fisher_kpp"));
  }
}

// Blocks of several strips and slabs, where only some ranks have the obstacle.
TEST(ParallelBits, ManyStripsAndSlabs) {
  const Sets size = cells(1109, 1031) + steps(3);
  const Sets grille{
      "obstacle=[{ inside = 'max(x - 200, y - 900, 0.9 - sin(x / 4) * sin(y / 4))' }]"};
  expect_same_bits_on_any_ranks(pushed_flow + driven_box + grille + size);
  for (const Sets& fusing : {Sets{}, Sets{"parallel.steps_per_exchange=3"}}) {
    expect_same_bits_on_any_ranks(nonlinear_scalar + general_propagation + fusing +
                                  cells(1109, 37) + steps(7) +
                                  on_sides("lr", "scalar", "{ value = 1 }"));
  }
}

TEST(ParallelFaults, NameOneStepAndCellOnAnyRanksFusedOrNot) {
  const auto message = [](const Sets& sets, const grid::Communicator& ranks) -> std::string {
    try {
      solve(make_case(unit_grid, sets + cells(1109, 37) + steps(900)), ranks);
    } catch (const Error& error) {
      return error.what();
    }
    return "";
  };
  const Sets jet{"flow.viscosity=1e-4",
                 "flow.initial.velocity=[0.3, '0.45 * exp(-((x - 555)^2 + (y - 18)^2) / 99)']"};
  const Sets pulse{"scalar.velocity=[2, 1]",
                   "scalar.initial=1e290 * exp(-(x - 555)^2 - (y - 9)^2)"};
  for (const Sets& sets : {stirred_flow + jet, drifting_scalar + pulse}) {
    const std::string expected = message(sets, grid::Communicator(MPI_COMM_SELF));
    EXPECT_NE(expected.find("diverged at step"), std::string::npos) << expected;
    for (const int count : {1, 2, 6}) {
      on_ranks(count, [&](const grid::Communicator& ranks) {
        EXPECT_EQ(message(sets, ranks), expected) << count << " ranks";
        EXPECT_EQ(message(sets + Sets{"parallel.steps_per_exchange=5"}, ranks), expected)
            << count << " ranks, fused";
      });
    }
  }
}

// The rim ends inside blocks here, and the strips have widths to choose from.
TEST(ParallelBits, AGridLargerThanItsRim) {
  const Sets rod{"scalar.diffusivity=0.16", "obstacle=[{ inside = 'hypot(x - 3, y - 80) - 9' }]"};
  expect_same_bits_on_any_ranks(drifting_scalar + rod + finite_differences + cells(601, 157) +
                                steps(12));
}

}  // namespace
}  // namespace gpmrt::test
