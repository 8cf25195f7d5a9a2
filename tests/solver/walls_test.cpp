// Walls that leak nothing, and that stay where the case puts them.
#include <cmath>
#include <numbers>

#include "analysis/obstacle_checks.hpp"
#include "analysis/wall_choices.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

const std::vector<Sets> wall_schemes{{}, {"scheme.a=0.8"}, {"scheme.a=0.8", "scheme.b=0.8"}};

/// Four cells wide. The mean of the exact profile over their centres is 33/32 of the true mean.
const std::string narrow_slit = R"toml(
[constants]
nu = 1
[grid]
upper = [8, 8]
cells = [8, 8]
[time]
end = "100 / nu"
[flow]
viscosity = "nu"
acceleration = ["1e-5 * nu", 0]
[[obstacle]]
inside = "2 - abs(y - 4)"
)toml";

double slit_ratio(const Sets& sets) {
  Experiment run(make_case(narrow_slit, sets));
  return run.finish().measured("velocity_x_mean") / 1e-5 / (16.0 / 12 * 33 / 32);
}

double top_speed(Experiment& run) {
  return std::max({run.measured("velocity_x_max"), -run.measured("velocity_x_min"),
                   run.measured("velocity_y_max"), -run.measured("velocity_y_min")});
}

std::optional<std::string> warning_of(const input::Case& its_case) {
  return analysis::moved_walls(its_case.problem, analysis::survey(its_case.problem, 1));
}

TEST(SolverWalls, ASlitIsExactAtAnyViscosityAndStep) {
  for (const Sets& scheme : wall_schemes) {
    EXPECT_NEAR(slit_ratio(scheme), 1, 2e-3) << testing::PrintToString(scheme);
  }
  for (const std::string nu : {"0.02", "0.2", "1", "3"}) {
    const Sets sets{"constants.nu=" + nu, "time.dt=1", "time.end=1000 + 100 / nu"};
    EXPECT_NEAR(slit_ratio(sets), 1, 1e-6) << nu;
    EXPECT_NEAR(slit_ratio(sets + finite_differences), 1, 1e-6) << nu;
    EXPECT_NEAR(slit_ratio(sets + Sets{"flow.collision=central"}), 1, 1e-6) << nu;
    EXPECT_FALSE(warning_of(make_case(narrow_slit, sets)));
  }
}

TEST(SolverWalls, AStraightWallSitsWhereItIsPutBetweenTheFaces) {
  for (const double half : {1.7, 2.25, 2.45}) {
    const Sets slit{fmt::format("obstacle[0].inside={} - abs(y - 4)", half)};
    const double exact = (half * half - 1.25) / 2 / (16.0 / 12 * 33 / 32);  // at the four nodes
    for (const Sets& more : {Sets{}, Sets{"time.dt=1", "time.end=3000"}, Sets{"scheme.a=0.8"}}) {
      EXPECT_NEAR(slit_ratio(slit + more) / exact, 1, 3e-3) << testing::PrintToString(slit + more);
    }
  }
}

TEST(SolverWalls, APinnedSchemeGetsAWarningWithItsShift) {
  const Sets pinned{"time.dt=1", "flow.rates.third=1"};
  const double measured = (slit_ratio(pinned) - 1) * 33 / 32 * 4 / 6;
  const input::Case its_case = make_case(narrow_slit, pinned);
  EXPECT_NEAR(analysis::wall_shift(its_case.problem, analysis::measure_pores(its_case.problem)),
              measured, 1e-6);
  EXPECT_NE(warning_of(its_case).value_or("").find("cells into the solid"), std::string::npos);
  EXPECT_FALSE(warning_of(make_case(narrow_slit, pinned + Sets{"time.dt=0.125"})));
}

/// A square array of cylinders, at a solid fraction of 0.3.
const std::string cylinder_array = R"toml(
[constants]
n = 24
[grid]
upper = ["n", "n"]
cells = ["n", "n"]
[time]
dt = 1
steps = 100000
steady_tolerance = 1e-6
[[obstacle]]
inside = "hypot(x - n / 2, y - n / 2) - n * sqrt(0.3 / pi)"
)toml";

// Sangani and Acrivos (1982) give the drag F / (mu U) = 102.9.
TEST(SolverWalls, ACylinderArraysDragDoesNotDependOnTheViscosity) {
  for (const double nu : {0.05, 0.2, 1.0, 3.0}) {
    Experiment run(make_case(
        cylinder_array, {fmt::format("flow={{ viscosity = {}, acceleration = [1e-7, 0] }}", nu)}));
    const double flow = run.finish().measured("velocity_x_mean") * run.measured("fluid_fraction");
    const double drag = 1e-7 * 24 * 24 / (nu * flow) / 102.9;
    EXPECT_NEAR(drag, 1, 0.02) << nu;
    RecordProperty(fmt::format("drag_{}", nu), fmt::format("{:.4f}", drag));
  }
}

TEST(SolverWalls, AForceMovesNothingInASealedPore) {
  const Sets pore{"flow={ viscosity = 0.1, acceleration = [1e-5, -4e-6] }",
                  "obstacle=[{ inside = '3.3 - hypot(x - 8.2, y - 7.6)' }]"};
  for (const Sets& scheme : wall_schemes) {
    for (const std::string rule : {"bouzidi", "central"}) {
      Experiment run(make_case(
          unit_grid, pore + scheme + cells(16, 16) + steps(5000) + Sets{"flow.wall_rule=" + rule}));
      EXPECT_LT(top_speed(run.finish()) * 0.1 / 1e-5, 1e-5)
          << rule << testing::PrintToString(scheme);
    }
  }
}

TEST(SolverWalls, KeepTheMassAroundARotor) {
  const std::string rotor = R"toml(
[grid]
lower = [-1, -1]
upper = [1, 1]
cells = [32, 32]
[time]
end = "4 * 2 * pi"
[flow]
viscosity = 0.01
[[obstacle]]
inside = "0.93 - hypot(x, y)"
[[obstacle]]
inside = "hypot(x - 0.31, y - 0.07) - 0.37"
flow.velocity = ["-(y - 0.07)", "x - 0.31"]
)toml";
  for (const Sets& scheme : {Sets{}, Sets{"scheme.a=0.8"}, finite_differences}) {
    EXPECT_NEAR(Experiment(make_case(rotor, scheme)).finish().measured("density_mean"), 1, 1e-12);
  }
  EXPECT_GT(Experiment(make_case(rotor, {"scheme.walls=plain"})).finish().measured("density_mean"),
            1.001);
}

TEST(SolverWalls, AStirredBoxComesToRest) {
  const Sets box = on_sides("lrbt", "flow", "wall") + cells(15, 15) + steps(6000) +
                   Sets{"flow={ viscosity = 0.1, initial.velocity = [0.05, 0.01] }"};
  for (const Sets& more :
       {Sets{}, finite_differences, Sets{"scheme.a=0.8", "scheme.b=1", "flow.viscosity=0.2"},
        Sets{"flow.collision=central"}, on_sides("lrbt", "flow", "slip"),
        Sets{"obstacle=[{ inside = '6.2 - hypot(x - 7.3, y - 7.6)' }]",
             "flow.wall_rule=central"}}) {
    Experiment run(make_case(unit_grid, box + more));
    EXPECT_LT(top_speed(run.finish()), 1e-9) << testing::PrintToString(more);
  }
  Experiment plain(make_case(unit_grid, box + Sets{"scheme.walls=plain"}));
  EXPECT_GT(top_speed(plain.finish()), 1e-3);
}

// The open channel's mean speed would be 0.021.
TEST(SolverWalls, AThinSlantedWallClosesAChannel) {
  const Sets channel = on_sides("bt", "flow", "wall") + cells(48, 16) + steps(5000) +
                       Sets{"flow={ viscosity = 0.1, acceleration = [1e-4, 0] }"};
  for (const Sets& scheme : {Sets{}, Sets{"scheme.a=0.8"}, finite_differences}) {
    for (const std::string wall :
         {"abs(x - y - 16) / sqrt(2) - 0.6", "abs(x - 0.37 * y - 16) - 0.02"}) {
      Experiment run(
          make_case(unit_grid, channel + scheme + Sets{"obstacle=[{ inside = '" + wall + "' }]"}));
      EXPECT_LT(top_speed(run.finish()), 2e-6) << wall << testing::PrintToString(scheme);
    }
  }
}

TEST(SolverWalls, AProbeDoesNotReachThroughAPlateBetweenTheNodes) {
  Experiment run(make_case(
      unit_grid,
      {"scalar={ diffusivity = 0.1, initial = 'if(x < 9, x, 100)' }",
       "obstacle=[{ inside = 'abs(x - 9.3) - 0.05' }]", "probe=[{ name = 'a', at = [9.2, 8] }]"}));
  EXPECT_NEAR(run.measured("a.phi"), 9.2, 1e-9);
}

TEST(SolverWalls, DiffusionAlongAStraightPoreIsExact) {
  const Sets pore = on_sides("l", "scalar", "{ value = 1 }") +
                    on_sides("r", "scalar", "{ value = 0 }") + cells(16, 8) + steps(4000) +
                    Sets{"scalar.diffusivity=0.25", "obstacle=[{ inside = '2 - abs(y - 4)' }]"};
  for (const Sets& scheme : wall_schemes) {
    for (const Sets& more :
         {Sets{}, Sets{"scalar.basis=weighted"}, Sets{"scalar.lattice=D2Q5"}, finite_differences}) {
      Experiment run(make_case(unit_grid, pore + scheme + more));
      EXPECT_NEAR(run.finish().measured("left.flux") / (0.25 * 4 / 16), 1, 1e-9)
          << testing::PrintToString(scheme + more);
    }
  }
}

// By symmetry, phi is uniform on the lines half way between the discs.
TEST(SolverWalls, AnArrayOfDiscsHasRayleighsDiffusivity) {
  const double c = 0.3;
  const double rayleigh = 1 - 2 * c / (1 + c - 0.3058 * std::pow(c, 4));
  const Sets sets = on_sides("l", "scalar", "{ value = 1 }") +
                    on_sides("r", "scalar", "{ value = 0 }") +
                    Sets{"constants.n=64", "scalar={ diffusivity = 0.16, initial = '1 - x / n' }",
                         "time.steady_tolerance=1e-5"};
  for (const Sets& scheme : {Sets{}, Sets{"scheme.a=0.8"}}) {
    Experiment run(make_case(cylinder_array, sets + scheme));
    const double ratio = run.finish().measured("left.flux") / 0.16 / rayleigh;
    EXPECT_NEAR(ratio, 1, 0.01);
    RecordProperty(scheme.empty() ? "streaming" : "general", fmt::format("{:.4f}", ratio));
  }
}

/// A ring of any thickness around (11, 9), and discs and plates that may cross it and each other.
Sets random_obstacles(Random& random) {
  std::string list = "obstacle=[{ inside = 'abs(ring) - thickness' }";
  for (int k = 0; k < 4; ++k) {
    const double x = random.between(0, 23);
    const double y = random.between(0, 19);
    const double turn = random.between(0, std::numbers::pi);
    const double size = random.between(0.8, 2.5);
    const double spin = random.between(-0.01, 0.01);
    list += k % 2 == 0 ? fmt::format(", {{ inside = 'hypot(x - {0}, y - {1}) - {2}' }}", x, y, size)
                       : fmt::format(
                             ", {{ inside = 'max(abs({2} * (x - {0}) + {3} * (y - {1})) - {4}, "
                             "hypot(x - {0}, y - {1}) - 5)' }}",
                             x, y, std::cos(turn), std::sin(turn), 20 * std::abs(spin) + 0.01);
  }
  return {
      list + "]", fmt::format("constants.thickness={}", std::pow(10, random.between(-3, 0))),
      fmt::format("constants.ring=hypot(x - 11, y - 9) - {} - {} * sin(3 * atan2(y - 9, x - 11))",
                  random.between(4, 6), random.between(0, 1.2))};
}

TEST(SolverWalls, RandomObstaclesKeepTheMassAndPartThePores) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    Random random(seed);
    const Sets sets =
        random_obstacles(random) + wall_schemes[seed % 3] + stirred_flow + steps(200) +
        (seed % 4 == 1 ? driven_box + on_sides("lrbt", "scalar", "no-flux") : Sets{}) +
        Sets{"flow.viscosity=0.1", "scalar={ diffusivity = 0.12, initial = 'ring < 0' }",
             seed % 2 == 0 ? "flow.wall_rule=central" : "flow.wall_rule=bouzidi",
             seed % 5 == 0 ? "scheme.method=fd" : "scheme.method=lb"};
    SCOPED_TRACE(testing::PrintToString(sets));
    Experiment run(make_case(unit_grid, sets));
    const Fields before = fields_of(run);
    const Fields after = fields_of(run.finish());
    // For the inside of the ring and the outside: the change in the scalar, and in the mass.
    std::array<std::array<double, 2>, 2> gains{};
    double passed = 0;
    for (std::size_t cell = 0; cell < before.at("phi").size(); ++cell) {
      const double phi = before.at("phi")[cell];
      if (before.at("density")[cell] == 0) continue;  // solid
      gains[phi == 0 ? 1 : 0][0] += after.at("phi")[cell] - phi;
      gains[phi == 0 ? 1 : 0][1] += after.at("density")[cell] - before.at("density")[cell];
      if (phi == 0) passed = std::max(passed, std::abs(after.at("phi")[cell]));
    }
    EXPECT_LT(passed, 1e-13);
    for (const auto& [scalar, mass] : gains) {
      EXPECT_NEAR(scalar, 0, 1e-11);
      EXPECT_NEAR(mass, 0, 1e-11);
    }
  }
}

/// Thin walls and a rotor, across the borders of the ranks' blocks and of the strips.
const Sets thin_and_turning =
    carried_scalar + cells(101, 29) + steps(14) +
    Sets{
        "obstacle=[{ inside = 'abs(mod(x - 0.7 * y, 25.25) - 9) - 0.1' }, "
        "{ inside = 'hypot(x - 50, y - 14) - 5.3', "
        "flow.velocity = ['0.004 * (14 - y)', '0.004 * (x - 50)'] }]"};

TEST(ParallelWalls, GiveTheSameBitsOnAnyRanksFusedOrNot) {
  for (const Sets& scheme : {Sets{}, general_propagation + Sets{"flow.wall_rule=central"},
                             finite_differences + Sets{"flow.rates.third=1"}}) {
    const Sets sets = thin_and_turning + scheme;
    const Fields expected =
        grid::Communicator().is_root() ? solve(make_case(unit_grid, sets)) : Fields();
    for (const auto& [count, fused] : {std::pair(1, 2), {2, 1}, {4, 2}, {6, 1}}) {
      on_ranks(count, [&, fused = fused](const grid::Communicator& ranks) {
        const Sets fusing{fmt::format("parallel.steps_per_exchange={}", fused)};
        const Fields fields = solve(make_case(unit_grid, sets + fusing), ranks);
        if (!ranks.is_root()) return;
        EXPECT_TRUE(same_bits(expected, fields)) << testing::PrintToString(scheme + fusing);
      });
    }
  }
}

TEST(AnalysisObstacles, WarnIfCutByAPeriodicSideOrTooThin) {
  const auto warnings = [](const std::string& inside) {
    const Sets obstacle{"obstacle=[{ inside = '" + inside + "' }]"};
    return fmt::to_string(fmt::join(
        analysis::obstacle_warnings(make_case(unit_grid, drifting_scalar + obstacle).problem),
        "\n"));
  };
  const std::map<std::string, std::string> expected{
      {"hypot(x - 1, y - 9) - 3", "periodic left side"},
      {"hypot(x - 9, y - 19) - 3", "periodic top side"},
      {"y - 3 - x / 9", "periodic right side"},
      {"max(abs(x - 9) - 0.1, abs(y - 9) - 5)", "too thin"},
      {"min(hypot(x - 5, y - 5) - 3, hypot(x - 15.2, y - 15.2) - 0.1)", "(15."}};
  for (const auto& [inside, words] : expected) {
    EXPECT_NE(warnings(inside).find(words), std::string::npos) << inside << warnings(inside);
  }
  for (const std::string inside :
       {"hypot(mod(x + 9, 23) - 10, y - 9) - 3", "hypot(x - 9.5, y - 9.5) - 9.5",
        "3 - abs(y - 9.5 - 2 * sin(kx * x))", "abs(mod(y - x * 19 / 23, 19) - 9) - 2",
        "max(abs(x - 9) - 1, abs(y - 9) - 5)"}) {
    EXPECT_EQ(warnings(inside), "") << inside;
  }
}

}  // namespace
}  // namespace gpmrt::test
