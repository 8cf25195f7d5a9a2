// Every instruction set against the reference kernels.
#include <cmath>

#include "gpmrt/kernel/subnormals.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

using kernel::Kernels;

std::span<const Kernels> vector_kernels() {
  return std::span(kernel::available_kernels()).first(kernel::available_kernels().size() - 1);
}

std::vector<double> noise(Random& random, int count, double size = 1) {
  std::vector<double> values(count);
  for (double& value : values) value = random.between(-size, size);
  return values;
}

TEST(KernelDispatch, NamesItsTargets) {
  ASSERT_FALSE(vector_kernels().empty());
  EXPECT_EQ(kernel::find_kernels("auto").name, vector_kernels().front().name);
  EXPECT_EQ(kernel::find_kernels("Reference").name, "reference");
  EXPECT_TRUE(
      fails_with(Exit::bad_input, {"MMX", "reference"}, [] { kernel::find_kernels("MMX"); }));
}

TEST(KernelOperations, MatchTheCLibraryOnOrdinaryAndExtremeValues) {
  Random random(1);
  std::array<std::vector<double>, 3> rows;
  const std::array extremes{0.0,    1.0, -1.0,   1e-300,   700.0,     -745.0,
                            -800.0, 1e5, -1e300, HUGE_VAL, -HUGE_VAL, std::nan("")};
  for (auto& row : rows) {
    row = noise(random, 512, 6);
    for (int k = 0; k < 200; ++k) row[k] = extremes[random.below(extremes.size())];
  }
  const std::array<kernel::Operand, 3> operands{
      {{rows[0].data()}, {rows[1].data()}, {rows[2].data()}}};
  for (const Kernels& kernels : vector_kernels()) {
    for (int code = 0; code <= static_cast<int>(kernel::Operation::select); ++code) {
      const auto operation = static_cast<kernel::Operation>(code);
      std::vector<double> result(512);
      kernels.apply(operation)(operands.data(), result.data(), 512);
      for (int k = 0; k < 512; ++k) {
        const double expected = apply(operation, rows[0][k], rows[1][k], rows[2][k]);
        const bool agrees = std::isnan(expected)
                                ? std::isnan(result[k])
                                : result[k] == expected ||
                                      std::abs(result[k] - expected) <= 2e-15 * std::abs(expected);
        ASSERT_TRUE(agrees) << kernels.name << ", operation " << code << " of " << rows[0][k]
                            << ", " << rows[1][k] << ": " << result[k];
      }
    }
  }
}

TEST(KernelCombination, MatchesTheReferenceAtAllLengths) {
  Random random(2);
  const std::vector<double> source = noise(random, 400);
  for (const auto& [count, outputs] :
       {std::pair(3, 9), {4, 9}, {5, 9}, {11, 9}, {20, 1}, {7, 5}, {30, 3}}) {
    const kernel::Combination combination{count, outputs, noise(random, count * outputs),
                                          noise(random, outputs)};
    std::vector<const double*> inputs(count);
    for (const double*& input : inputs) input = source.data() + random.below(200);
    for (int n = 1; n <= 140; ++n) {
      std::vector<double> expected(std::size_t{9} * 160);
      kernel::reference_kernels().combine(combination, inputs.data(), 3, expected.data(), 160, n);
      for (const Kernels& kernels : vector_kernels()) {
        std::vector<double> result(expected.size());
        ASSERT_TRUE(kernels.combine(combination, inputs.data(), 3, result.data(), 160, n));
        double gap = 0;
        for (int k = 0; k < outputs * n; ++k) {
          gap =
              std::max(gap, std::abs(result[k / n * 160 + k % n] - expected[k / n * 160 + k % n]));
        }
        ASSERT_LT(gap, 1e-14) << kernels.name << ", " << count << " inputs, length " << n;
      }
    }
  }
}

TEST(KernelConvolution, GivesTheBitsOfOneRowAtATime) {
  Random random(3);
  constexpr std::ptrdiff_t stride = 64;
  std::vector<double> source = noise(random, 20 * stride);
  const kernel::Columns columns{{1, 2, 3, 4, 5, 6, 7}, stride};
  const kernel::Combination combination{28, 1, noise(random, 28), {0.25}};
  std::vector<const double*> inputs;
  for (const int height : columns.heights) {
    for (int j = 0; j < height; ++j) inputs.push_back(source.data() + height + j * stride);
  }
  for (const Kernels& kernels : vector_kernels()) {
    for (int n = 1; n <= 40; ++n) {
      std::vector<double> together(kernel::convolved_rows * stride);
      std::vector<double> singly(together.size());
      kernels.convolve(combination, columns, inputs.data(), 0, together.data(), n,
                       {source.data(), stride, 0}, 8);
      for (int y = 0; y < kernel::convolved_rows; ++y) {
        kernels.combine(combination, inputs.data(), y * stride, &singly[y * stride], 0, n);
      }
      ASSERT_EQ(together, singly) << kernels.name << ", length " << n;
    }
  }
}

TEST(KernelSteps, EveryVariantMatchesTheReferenceAtAllRowLengths) {
  const Sets unforced{"flow.acceleration=[0, 0]"};
  const Sets all_rates{"flow.rates={ bulk = 1.2, third = 1.4, fourth = 0.8 }"};
  const std::vector<Sets> variants{
      stirred_flow,
      stirred_flow + unforced,
      stirred_flow + Sets{"flow.rates.bulk=shear"},
      stirred_flow + unforced + Sets{"flow.rates.bulk=1.3"},
      stirred_flow + all_rates,
      stirred_flow + all_rates + unforced,
      pushed_flow,
      pushed_flow + Sets{"flow.rates.bulk=1.3"},
      pushed_flow + all_rates,
      pushed_flow + driven_box,
      drifting_scalar,
      drifting_scalar + on_sides("bt", "scalar", "{ value = 0.5 }"),
      drifting_scalar + Sets{"scalar.source=1e-3"},
      drifting_scalar + Sets{"scalar.diffusivity=0.1 + 0.02 * sin(kx * x) * phi"},
      drifting_scalar + Sets{"scalar.rates.shear=1.3"},
      drifting_scalar + Sets{"scalar.rates.bulk=0.8"},
      drifting_scalar + Sets{"scalar.rates.third=1.3"},
      drifting_scalar + Sets{"scalar.lattice=D2Q5"},
      drifting_scalar + Sets{"scalar.lattice=D2Q5", "scalar.rates.bulk=1.3"},
      nonlinear_scalar,
      drifting_scalar + finite_differences};
  for (std::size_t variant = 0; variant < variants.size(); ++variant) {
    for (int nx = 1; nx <= 18; ++nx) {
      // Lengths that differ by a group take the same path, so the propagations take turns.
      input::Case its_case = make_case(
          unit_grid, variants[variant] + both_propagations[nx / 8 % 2] + cells(nx, 9) + steps(4));
      its_case.options = {.simd = "reference", .generated = false};
      const Fields expected = solve(its_case);
      for (const Kernels& kernels : vector_kernels()) {
        its_case.options.simd = kernels.name;
        ASSERT_LT(difference(expected, solve(its_case)), 1e-13)
            << kernels.name << ", variant " << variant << ", length " << nx;
      }
    }
  }
}

TEST(KernelSteps, GridsOfManyStripsAndSlabsMatchTheReference) {
  const Sets wave_at_sides = on_sides("lrbt", "scalar", "{ value = 'cos(0.1 * (x + y + t))' }");
  // No sine places these rods, as its last bit differs between the sets and would move their walls.
  const Sets rods{
      "obstacle=[{ inside = '(x - 256 * floor(x / 256 + 0.5))^2 + (y - 256 * floor(y / 256 + 0.5) "
      "+ 6)^2 - 61' }]"};
  const std::vector<Sets> cases{stirred_flow,
                                pushed_flow + driven_box + rods,
                                pushed_flow + general_propagation + rods,
                                drifting_scalar + general_propagation + wave_at_sides + rods,
                                nonlinear_scalar,
                                nonlinear_scalar + general_propagation + wave_at_sides};
  for (std::size_t k = 0; k < cases.size(); ++k) {
    for (const Sets& size : {cells(4999, 3) + steps(12), cells(523, 515) + steps(3)}) {
      input::Case its_case = make_case(unit_grid, cases[k] + size);
      its_case.options.simd = "reference";
      const Fields expected = solve(its_case);
      for (const Kernels& kernels : vector_kernels()) {
        its_case.options = {.simd = kernels.name, .generated = false};
        EXPECT_LT(difference(expected, solve(its_case)), 1e-13)
            << kernels.name << ", case " << k << ", " << size.front();
      }
      its_case.options = {};
      EXPECT_LT(difference(expected, solve(its_case)), 1e-13)
          << "case " << k << ", " << size.front();
    }
  }
}

TEST(KernelSubnormals, AreFlushedOnlyWithinTheScope) {
  volatile double tiny = 1e-300;
  {
    const kernel::FlushSubnormals flush;
    volatile double product = tiny * 1e-15;
    EXPECT_EQ(product + 0, 0);
  }
  EXPECT_GT(tiny * 1e-15, 0);
}

}  // namespace
}  // namespace gpmrt::test
