#include <cmath>

#include "analysis/symbolic_equations.hpp"
#include "analysis/symbolic_scheme.hpp"
#include "gpmrt/analysis/finite_difference.hpp"
#include "gpmrt/analysis/linear_scheme.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "gpmrt/formula/parser.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

using analysis::Notation;
using analysis::Polynomial;
using analysis::Symbols;

model::Problem first_equation(const model::Problem& problem) {
  return analysis::frozen(problem, analysis::equations(problem).front(),
                          analysis::survey(problem, 1).extremes.front());
}

/// A formula as the JSON has it, read by the parser of case files.
double read_back(const Polynomial& formula, const Symbols& names, const Symbols& values) {
  const auto resolve = [&](const std::string& name) -> formula::Expr {
    const auto found = std::ranges::find(values.entries(), name, &Symbols::Entry::name);
    if (found == values.entries().end() || found->is_written_out) throw formula::SyntaxError(name);
    return found->value;
  };
  double sum = 0;
  for (const Polynomial& part : names.readable_parts(formula)) {
    sum += formula::parse(names.write(part, Notation::rates), resolve).value();
  }
  return sum;
}

/// A case whose a, b, dx, dt, rates and velocity are random, as are chi and w0 if it has them.
model::Problem random_problem(Random& random, int dimensions, const Sets& variant) {
  const bool is_flow = !variant.empty() && variant[0].starts_with("flow");
  const double a = random.between(0.6, 1);
  const double dx = random.between(0.8, 1.25);
  const auto set = [&](const std::string& key, double low, double high) {
    return fmt::format("constants.{}={}", key, random.between(low, high));
  };
  Sets sets{fmt::format("grid={{ upper = [{0}, {0}], cells = [8, 8] }}", 8 * dx),
            fmt::format("scheme={{ a = {}, b = {} }}", a, a * a * random.between(0.95, 1)),
            fmt::format("time.dt={}", random.between(0.8, 1.25)),
            set("u", 0.1, 0.3),
            set("v", -0.3, -0.1),
            set("k", 0.08, 0.15),
            set("s", 0.6, 1.7),
            set("p", 0.6, 1.7),
            set("q", 0.6, 1.7),
            set("w", 0.5, 0.8)};
  if (is_flow) {
    sets = sets + Sets{"flow={ viscosity = 'k', initial.velocity = ['u', 'v'] }",
                       "flow.rates={ bulk = 's', third = 'p', fourth = 'q' }"};
  } else if (dimensions == 1) {
    sets = sets + Sets{fmt::format("grid={{ upper = [{}], cells = [8] }}", 8 * dx),
                       "scalar={ diffusivity = 'k', velocity = ['u'], chi = 'q', w0 = 'w' }",
                       "scalar.rates.bulk=s"};
  } else {
    sets = sets + Sets{"scalar={ velocity = ['u', 'v'], chi = '1.5 * w', basis = 'paper' }",
                       "scalar.diffusivity=[['k', 'k * u'], ['k * u', 'k * s']]",
                       "scalar.rates={ bulk = 's', third = 'p', fourth = 'q', shear = '2 * w' }"};
  }
  return make_case(unit_grid, sets + variant).problem;
}

void expect_same_equations(const std::vector<analysis::EquationOver<Polynomial>>& formulas,
                           const Symbols& names, const Symbols& values,
                           const std::vector<analysis::Equation>& numbers) {
  ASSERT_EQ(formulas.size(), numbers.size());
  for (std::size_t j = 0; j < numbers.size(); ++j) {
    std::map<std::tuple<std::string, std::array<int, 4>, int>, std::array<double, 2>> pairs;
    for (const auto& [symbol, derivatives, order, coefficient] : formulas[j].terms) {
      pairs[{symbol, derivatives, order}][0] = read_back(coefficient, names, values);
    }
    for (const auto& [symbol, derivatives, order, coefficient] : numbers[j].terms) {
      pairs[{symbol, derivatives, order}][1] = coefficient;
    }
    for (const auto& [key, pair] : pairs) {
      // Cells and steps are about 1, and so are the sums that a small coefficient is left from.
      EXPECT_NEAR(pair[0], pair[1], 1e-12 * std::max(0.1, std::abs(pair[1])))
          << numbers[j].unknown << testing::PrintToString(key);
    }
  }
}

// The formulas come from one random case, and the numbers from others.
TEST(AnalysisSymbolic, EquationsEqualTheNumericOnesAtRandomParameters) {
  const Sets laws{"scalar.diffused=s * phi", "scalar.auxiliary=k * phi", "scalar.source=v * phi"};
  const std::vector<std::pair<int, Sets>> variants{
      {1, {}},
      {1, laws},
      {2, {}},
      {2, {"scalar.basis=weighted"}},
      {2, {"scalar.correction=source"}},
      {2, {"scalar.lattice=D2Q5", "scalar.rates={ bulk = 's', shear = 'p' }"}},
      {2, {"flow.collision=raw"}},
      {2, {"flow.collision=central"}}};
  Random random(4);
  for (const auto& [dimensions, variant] : variants) {
    for (const auto scaling : {analysis::Scaling::diffusive, analysis::Scaling::acoustic}) {
      SCOPED_TRACE(testing::PrintToString(variant));
      const auto formulas = symbolic_equations(
          first_equation(random_problem(random, dimensions, variant)), scaling, 4);
      const model::Problem other = first_equation(random_problem(random, dimensions, variant));
      Symbols values;
      symbolic_parameters(other, values);
      expect_same_equations(formulas.modified, formulas.symbols, values,
                            modified_equations(other, scaling, 4));
      expect_same_equations(formulas.linearised, formulas.symbols, values,
                            linearised_equations(other, scaling, 4));
    }
  }
}

TEST(AnalysisSymbolic, RecoversTheDiffusivityAndTheViscosityExactly) {
  Random random(5);
  for (const Sets& variant : {Sets{}, Sets{"flow.collision=raw"}}) {
    auto found = symbolic_equations(first_equation(random_problem(random, 2, variant)),
                                    analysis::Scaling::diffusive, 2);
    const auto symbol = [&](const char* name) { return found.symbols.named({name, 0, ""}); };
    const Polynomial c = symbol("a") * symbol("dx") / symbol("dt");
    const Polynomial unit = c * c / 3 * symbol("dt");
    const Polynomial beta = symbol("b") / (2 * symbol("a") * symbol("a"));
    if (variant.empty()) {
      EXPECT_TRUE(found.linearised[0].coefficient("phi", {0, 2, 0}) ==
                  symbol("chi") * unit * (symbol("tau_xx") + beta - 1));
      EXPECT_TRUE(found.linearised[0].coefficient("phi", {0, 1, 1}) ==
                  2 * symbol("chi") * unit * symbol("tau_xy"));
    } else {
      EXPECT_TRUE(found.modified[1].coefficient("rho*u_x", {0, 0, 2}) ==
                  unit * (1 / symbol("shear") + beta - 1));
    }
  }
}

TEST(AnalysisSymbolic, RecoversTheFourthOrderConditionsExactly) {
  auto found = symbolic_equations(first_equation(make_case(example("sine_wave")).problem),
                                  analysis::Scaling::diffusive, 4);
  const auto symbol = [&](const char* name) { return found.symbols.named({name, 0, ""}); };
  const auto at_unit_chi = [&](const Polynomial& formula) {
    const int chi = symbol("chi").term(0).powers.begin()->first;
    Polynomial sum;
    for (const auto& [power, part] : formula.split([&](auto powers) { return powers[chi]; })) {
      sum += part / Polynomial::variable(chi, power);
    }
    return sum;
  };
  const Polynomial a2 = symbol("a") * symbol("a");
  const Polynomial dx2 = symbol("dx") * symbol("dx");
  const Polynomial b = symbol("b");
  const Polynomial w0 = symbol("w0");
  const Polynomial s1 = symbol("s1");
  const Polynomial s2 = symbol("s2");
  const Polynomial squared = s1 * s1;
  const Polynomial cubed = squared * s1;
  const Polynomial third = squared * s2 * (1 - 3 * b) + 12 * a2 * s2 * (s1 - 1) +
                           3 * w0 *
                               (2 * a2 * (s1 + 2 * s2 + squared * (s2 - 1) - 3 * s1 * s2) +
                                b * s1 * (s1 * (1 - s2) + s2));
  const Polynomial fourth =
      6 * a2 * a2 * s2 * (6 * s1 - 4 - 2 * cubed) + b * cubed * s2 * (1 - 3 * b) +
      8 * a2 * squared * s2 * (1 - s1) * (1 - 3 * b) +
      6 * a2 * a2 * w0 *
          (4 * (s1 + s2 + cubed + 2 * squared * (s2 - 1)) - 10 * s1 * s2 - 2 * cubed * s2) +
      3 * b * b * cubed * w0 * (2 - s2) +
      12 * a2 * b * s1 * w0 * (2 * s1 * (1 - s1) + s2 * (s1 - 1) * (s1 - 1));
  const auto& equation = found.linearised[0];
  EXPECT_EQ(equation.terms.size(), 4);  // the correction has cancelled the term in u^2
  EXPECT_TRUE(at_unit_chi(equation.coefficient("phi", {0, 3})) ==
              -symbol("u_x") * dx2 * third / (6 * squared * s2));
  EXPECT_TRUE(at_unit_chi(equation.coefficient("phi", {0, 4})) ==
              (1 - w0) * dx2 * dx2 * fourth / (24 * cubed * s2 * symbol("dt")));
}

// The two take different inputs, so both are multiplied out to the same atoms.
TEST(AnalysisSymbolic, StencilsEqualTheNumericOnes) {
  const Sets nonlinear{"scalar={ diffusivity = 'k', flux = ['u * phi^2'], source = 'v * phi^3' }",
                       "scalar.w0=w", "scalar.rates.bulk=s", "scalar.diffused=phi + k * phi^2"};
  const std::vector<std::pair<int, Sets>> variants{
      {1, {}},
      {1, nonlinear},
      {2, {"scalar.rates={}", "scalar.source=k"}},
      {2, {"scalar.rates={}", "scalar.basis=weighted"}},
      {2, {"flow.rates={}", "flow.acceleration=['k * sin(y)', 0]"}}};
  Random random(6);
  for (const auto& [dimensions, variant] : variants) {
    const model::Problem problem = random_problem(random, dimensions, variant + finite_differences);
    const model::Species species = model::discretise(problem).species.front();
    const auto formulas = analysis::derive_symbolically(species, first_equation(problem));
    const auto numbers = analysis::derive(species);
    EXPECT_EQ(formulas.radii, numbers.radii);
    EXPECT_EQ(formulas.start_steps, numbers.start_steps);

    const formula::LinearForm form = formula::linear_form(formulas.inputs, numbers.inputs);
    std::map<std::tuple<int, int, int, model::Velocity>, double> gaps;
    std::vector<double> constant_gaps = numbers.constant;
    for (const auto& [j, level, input, offset, weight] : formulas.terms) {
      const double value = read_back(weight, formulas.symbols, formulas.symbols);
      constant_gaps[j] -= value * form.constant[input];
      for (int atom = 0; atom < std::ssize(form.atoms); ++atom) {
        gaps[{j, level, atom, offset}] += value * form.weights[atom][input];
      }
    }
    for (const auto& [level, input, offset, weights] : numbers.terms) {
      for (int j = 0; j < std::ssize(weights); ++j) gaps[{j, level, input, offset}] -= weights[j];
    }
    for (const auto& [key, gap] : gaps) {
      EXPECT_NEAR(gap, 0, 1e-13) << testing::PrintToString(variant);
    }
    for (const double gap : constant_gaps) EXPECT_NEAR(gap, 0, 1e-13);
  }
}

TEST(AnalysisSymbolic, WritesFactorsAndSplitsWhatTheParserCannotHold) {
  Symbols symbols;
  const Polynomial s = symbols.named({"s1", 0.9, ""});
  const Polynomial a = symbols.named({"a", 0.4, ""});
  const Polynomial dx = symbols.named({"dx", 0.3, ""});
  const Polynomial formula = dx * (1 - s) * (a * a - 2) / (-6 * s * a);
  EXPECT_EQ(symbols.write(formula, Notation::text), "dx/6*(1/s1 - 1)*(2/a - a)");
  EXPECT_EQ(symbols.write(-dx * dx / (2 * s), Notation::latex), "-\\frac{\\Delta x^{2}}{2 s_1}");
  EXPECT_EQ(symbols.write(formula - formula, Notation::text), "0");

  Polynomial power = 1;
  for (int k = 0; k < 24; ++k) power = power * (s + a + dx + Polynomial(1) / 7);
  EXPECT_GT(symbols.readable_parts(power).size(), 1);
  EXPECT_NEAR(read_back(power, symbols, symbols) / std::pow(1.6 + 1.0 / 7, 24), 1, 1e-13);
}

}  // namespace
}  // namespace gpmrt::test
