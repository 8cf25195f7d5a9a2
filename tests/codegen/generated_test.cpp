// Generated kernels against the reference.
#include "codegen/jit.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

class CodegenSteps : public testing::Test {
  void SetUp() override {
    if (!codegen::llvm_version()) GTEST_SKIP() << "this build has no LLVM";
  }
};

template <class Item>
Item any_of(Random& random, const std::vector<Item>& items) {
  return items[random.below(items.size())];
}

/// A formula between -1 and 1, of some of the `variables`.
std::string bounded_formula(Random& random, const Sets& variables, int depth) {
  if (depth == 0) {
    const std::string variable = any_of(random, variables);
    if (variable == "phi") return "(phi / (1 + abs(phi)))";
    return fmt::format("sin({:.3f} * {} + 1)", random.between(0.1, 0.5), variable);
  }
  const Sets shapes{"({0} + {1}) / 2", "({0} - {1}) / 2",   "{0} * {1}",
                    "{0} / (2 + {1})", "min({0}, {1})",     "max({0}, -{1})",
                    "tanh({0} + {1})", "sqrt(1 + {0}) / 2", "if({0} < 0, {0} * {1}, {0}^2)",
                    "exp({0} - 1)"};
  const std::string first = bounded_formula(random, variables, depth - 1);
  const std::string second = bounded_formula(random, variables, random.below(depth));
  return "(" + fmt::format(fmt::runtime(any_of(random, shapes)), first, second) + ")";
}

Sets random_scalar(Random& random, bool is_carried) {
  const auto law = [&](const Sets& variables) {
    return bounded_formula(random, variables, random.below(3));
  };
  const Sets all{"x", "y", "t", "phi"};
  Sets sets{"scalar.initial=1 + 0.5 * sin(kx * x) * cos(ky * y)"};
  sets = sets +
         any_of<Sets>(random,
                      {{"scalar.diffusivity=0.11"},
                       {"scalar.diffusivity=[[0.1, 0.03], [0.03, 0.15]]"},
                       {"scalar.diffusivity=0.1 + 0.03 * " + law(all)},
                       {fmt::format("scalar.diffusivity=[['0.1 + 0.02 * {}', 0.01], [0.01, 0.15]]",
                                    law({"x", "y"}))}});
  const auto rates = any_of<Sets>(
      random,
      {{}, {"scalar.rates={ bulk = 1.2, shear = 0.9, third = 1.4 }"}, {"scalar.lattice=D2Q5"}});
  sets = sets + rates +
         any_of<Sets>(random, {{},
                               {"scalar.source=0.01 * " + law(all)},
                               {"scalar.diffused=phi + 0.05 * " + law({"phi"})},
                               {"scalar.auxiliary=1e-3 * phi^2", "scalar.lattice=D2Q9"}});
  if (is_carried) return sets + Sets{"flow.acceleration=[0, '2e-4 * " + law(all) + "']"};
  return sets + any_of<Sets>(random, {{"scalar.velocity=[0.03, -0.02]"},
                                      {fmt::format("scalar.velocity=['0.03 * {}', '0.02 * {}']",
                                                   law({"x", "y", "t"}), law({"y", "t"}))},
                                      {"scalar.flux=['0.02 * " + law(all) + "', '0.01 * phi']"}});
}

Sets random_flow(Random& random) {
  const std::string push = bounded_formula(random, {"x", "y", "t"}, random.below(3));
  return stirred_flow +
         any_of<Sets>(random, {{"flow.acceleration=[0, 0]"},
                               {"flow.acceleration=[2e-5, -1e-5]"},
                               {"flow.acceleration=['1e-4 * " + push + "', 1e-5]"}}) +
         any_of<Sets>(random, {{},
                               {"flow.rates.bulk=1.3"},
                               {"flow.rates={ bulk = 1.2, third = 1.4, fourth = 0.8 }"}}) +
         any_of<Sets>(random, {{"flow.collision=raw"}, {"flow.collision=central"}});
}

Sets random_case(Random& random) {
  const int kind = random.below(3);
  const bool has_flow = kind != 0;
  const bool has_scalar = kind != 1;
  const double a = random.between(0.6, 1);
  Sets sets = any_of<Sets>(
      random, {{"scheme.a=1", "scheme.b=1"},
               {fmt::format("scheme.a={}", a),
                fmt::format("scheme.b={}", a * random.between(a, std::min(1.0, 1.05 * a)))}});
  if (has_flow) sets = sets + random_flow(random);
  if (has_scalar) sets = sets + random_scalar(random, has_flow);
  const auto closed = any_of<std::string>(random, {"", "lr", "bt", "lrbt"});
  if (has_flow) sets = sets + on_sides(closed, "flow", "wall");
  if (has_scalar) sets = sets + on_sides(closed, "scalar", "{ value = '1 + 0.01 * t' }");
  if (random.below(3) == 0) {
    sets.push_back("obstacle=[{ inside = '(x - 4.1)^2 + (y - 5.3)^2 - 7' }]");
  }
  const int nx = any_of<int>(random, {9, 300, 600}) + random.below(16);
  return sets + cells(nx, 11) + steps(5);
}

Fields solved_with(input::Case its_case, const std::string& simd) {
  its_case.options.simd = simd;
  its_case.options.generated = simd != "reference";
  return solve(its_case);
}

TEST_F(CodegenSteps, RandomCasesMatchTheReferenceAndKeepTheirBitsWhenFused) {
  Random random(16);
  const std::vector<kernel::Kernels>& targets = kernel::available_kernels();
  for (int attempt = 0; attempt < 48; ++attempt) {
    const Sets sets = random_case(random);
    const std::string& simd = targets[attempt % 2 * random.below(targets.size() - 1)].name;
    SCOPED_TRACE(simd + " " + testing::PrintToString(sets));
    input::Case its_case = make_case(unit_grid, sets);
    const Fields generated = solved_with(its_case, simd);
    EXPECT_LT(difference(solved_with(its_case, "reference"), generated), 1e-13);
    its_case.options.steps_per_exchange = 3;
    EXPECT_TRUE(same_bits(generated, solved_with(its_case, simd)));
  }
}

Sets random_case_in_space(Random& random) {
  const auto law = [&](const Sets& variables) { return bounded_formula(random, variables, 1); };
  const int kind = random.below(3);
  Sets sets = any_of(random, both_propagations);
  const auto closed = any_of<std::string>(random, {"", "lr", "t", "lrt"});
  const auto close = [&](const std::string& equation, const std::string& condition) {
    sets = sets + on_sides(closed.ends_with('t') ? closed + "b" : closed, equation, condition);
    if (closed.size() < 2) return;
    for (const char* side : {"back", "front"}) {
      sets.push_back(fmt::format("boundary.{}.{}={}", side, equation, condition));
    }
  };
  if (kind != 0) {
    sets =
        sets +
        Sets{
            "flow.viscosity=0.05",
            "flow.acceleration=[1e-5, 0, '1e-4 * " + law({"x", "z", "t"}) + "']",
            "flow.initial.velocity=['0.02 * cos(ky * y)', '0.02 * sin(z)', '0.01 * sin(kx * x)']"} +
        any_of<Sets>(random, {{"flow.collision=raw"},
                              {"flow.collision=central"},
                              {"flow.rates={ bulk = 1.2, third = 1.4, fourth = 0.8 }"},
                              {"flow.smagorinsky=0.15", "flow.drag=0.02"}});
    close("flow", "wall");
  }
  if (kind != 1) {
    sets = sets +
           Sets{"scalar.initial=1 + 0.5 * sin(kx * x + z) * cos(ky * y)",
                any_of<std::string>(random, {"scalar.lattice=D3Q7", "scalar.lattice=D3Q19"}),
                "scalar.diffusivity=0.1 + 0.03 * " + law({"x", "y", "z", "phi"})} +
           any_of<Sets>(random,
                        {{},
                         {"scalar.source=-0.01 * phi * deposit", "scalars.deposit.diffusivity=0",
                          "scalars.deposit.source=0.02 * phi * (1 - deposit)"}});
    close("scalar", "{ value = '1 + 0.01 * t' }");
  }
  if (random.below(2) == 0) {
    sets.push_back("obstacle=[{ inside = '(x - 4.1)^2 + (y - 14.3)^2 + (z - 2.8)^2 - 5' }]");
  }
  // Several strips, and several bands.
  const int nx = any_of<int>(random, {9, 513}) + random.below(8);
  return sets + cells(nx, 33 + random.below(nx > 200 ? 3 : 18)) + steps(4) +
         Sets{"grid.upper=['nx', 'ny', 6]", "grid.cells=['nx', 'ny', 6]"};
}

TEST_F(CodegenSteps, RandomCasesInSpaceMatchTheReferenceAndKeepTheirBitsWhenFused) {
  Random random(18);
  const std::vector<kernel::Kernels>& targets = kernel::available_kernels();
  for (int attempt = 0; attempt < 14; ++attempt) {
    const Sets sets = random_case_in_space(random);
    const std::string& simd = targets[attempt % 2 % (targets.size() - 1)].name;
    SCOPED_TRACE(simd + " " + testing::PrintToString(sets));
    input::Case its_case = make_case(unit_grid, sets);
    const Fields generated = solved_with(its_case, simd);
    EXPECT_LT(difference(solved_with(its_case, "reference"), generated), 1e-13);
    its_case.options.steps_per_exchange = 3;
    EXPECT_TRUE(same_bits(generated, solved_with(its_case, simd)));
  }
}

TEST_F(CodegenSteps, FormulasOfAnyTwoVariablesHoldInFusedSteps) {
  for (const char* sum : {"x + y", "x + z", "y + z", "x + t", "y + t", "z + t"}) {
    input::Case its_case = make_case(
        unit_grid, steps(4) + Sets{"grid.upper=[12, 7, 6]", "grid.cells=[12, 7, 6]",
                                   "scalar.initial=1 + 0.5 * sin(x + z) * cos(y)",
                                   fmt::format("scalar.diffusivity=0.1 + 0.03 * sin({})", sum)});
    const Fields reference = solved_with(its_case, "reference");
    its_case.options.steps_per_exchange = 3;
    EXPECT_LT(difference(reference, solved_with(its_case, "auto")), 1e-13) << sum;
  }
}

/// Stencils need constant rates and a collision in raw moments.
Sets random_case_for_stencils(Random& random) {
  const auto law = [&](const Sets& variables) { return bounded_formula(random, variables, 1); };
  const auto equation = any_of<std::string>(random, {"flow", "scalar", "scalar"});
  Sets sets =
      equation == "flow"
          ? stirred_flow + Sets{"flow.collision=raw"}
          : any_of<Sets>(random, {drifting_scalar, nonlinear_scalar}) +
                any_of<Sets>(random, {{}, {"scalar.source=0.01 * " + law({"x", "t", "phi"})}});
  sets = sets + (random.below(3) == 0 ? Sets{} : random_scheme(random, equation));
  const auto closed = any_of<std::string>(random, {"", "", "lr", "lrbt"});
  sets = sets + on_sides(closed, equation, equation == "flow" ? "wall" : "{ value = 1 }");
  return sets + finite_differences + cells(any_of<int>(random, {30, 290}) + random.below(16), 29) +
         steps(14);
}

TEST_F(CodegenSteps, RandomStencilsMatchTheReferenceAndKeepTheirBitsWhenFused) {
  Random random(19);
  for (int compiled = 0; compiled < 6;) {
    const Sets sets = random_case_for_stencils(random);
    SCOPED_TRACE(testing::PrintToString(sets));
    input::Case its_case = make_case(unit_grid, sets);
    const bool is_flow = its_case.problem.flow.has_value();
    if (is_flow && !solver::Plan(its_case.problem, {}, 1).is_generated) continue;  // too large
    ++compiled;
    const Fields generated = solved_with(its_case, "auto");
    EXPECT_LT(difference(solved_with(its_case, "reference"), generated), 1e-11);
    its_case.options.steps_per_exchange = 3;
    EXPECT_TRUE(same_bits(generated, solved_with(its_case, "auto")));
  }
}

// Each set moves values along x in its own way, and a row takes several pieces.
TEST_F(CodegenSteps, AllInstructionSetsAgreeAndThoseThatFuseKeepTheBits) {
  for (const Sets& equations : {drifting_scalar, pushed_flow}) {
    for (const Sets& propagation : both_propagations) {
      const input::Case its_case =
          make_case(unit_grid, equations + propagation + cells(203, 7) + steps(6));
      const Fields best = solved_with(its_case, "auto");
      for (const kernel::Kernels& set : kernel::available_kernels()) {
        SCOPED_TRACE(set.name + testing::PrintToString(equations + propagation));
        const Fields fields = solved_with(its_case, set.name);
        EXPECT_LT(difference(best, fields), 1e-13);
        EXPECT_TRUE(set.name != "AVX2" || same_bits(best, fields));
      }
    }
  }
}

// Only cut cells have a wall potential, and a strip may end in one.
TEST_F(CodegenSteps, CurvedWallsMayCrossTheEndsOfStrips) {
  const Sets ribbon{"obstacle=[{ inside = 'abs(y - 9 - 4 * sin(7 * kx * x)) - 1.6' }]",
                    "scheme.walls=tight"};
  input::Case its_case = make_case(unit_grid, pushed_flow + ribbon + cells(1100, 40) + steps(9));
  const Fields generated = solved_with(its_case, "auto");
  EXPECT_LT(difference(solved_with(its_case, "reference"), generated), 1e-13);
  its_case.options.steps_per_exchange = 4;
  EXPECT_TRUE(same_bits(generated, solved_with(its_case, "auto")));
}

TEST_F(CodegenSteps, AFaultIsFoundInAnyColumn) {
  for (const kernel::Kernels& set : kernel::available_kernels()) {
    for (const int x : {0, 1, 3, 4, 7, 8, 87, 88, 151, 152, 299}) {
      const std::string source = fmt::format(
          "scalar.source=1e-6 * sqrt(abs(x - {}.5) + abs(y - 2.5) + 0.25 - 0.1 * t)", x);
      const input::Case its_case =
          make_case(unit_grid, drifting_scalar + cells(300, 5) + steps(6) + Sets{source});
      EXPECT_TRUE(fails_with(Exit::diverged, {"step 3", fmt::format("({}.5, 2.5)", x)}, [&] {
        solved_with(its_case, set.name);
      })) << set.name;
    }
  }
}

TEST_F(CodegenSteps, RowsOfAnyLengthInOneAndTwoDimensions) {
  for (int nx = 1; nx <= 18; ++nx) {
    const input::Case plane =
        make_case(unit_grid, carried_scalar + general_propagation + cells(nx, 5) + steps(4));
    const input::Case line =
        make_case(example("fisher_kpp"), {fmt::format("grid.cells=[{}]", 500 + nx), "scheme.a=0.8",
                                          "time={ dt = 1e-4, steps = 4 }"});
    for (const input::Case& its_case : {plane, line}) {
      EXPECT_LT(difference(solved_with(its_case, "reference"), solved_with(its_case, "auto")),
                1e-13)
          << nx;
    }
  }
}

}  // namespace
}  // namespace gpmrt::test
