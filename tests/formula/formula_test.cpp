#include <cmath>

#include "gpmrt/formula/algebra.hpp"
#include "gpmrt/formula/parser.hpp"
#include "gpmrt/formula/printer.hpp"
#include "support/experiment.hpp"

namespace gpmrt::test {
namespace {

using formula::Expr;

Expr parsed(const std::string& text) {
  return formula::parse(text, [](const std::string& name) {
    if (name != "x" && name != "y" && name != "t") throw formula::SyntaxError("unknown " + name);
    return name == "x" ? formula::x() : name == "y" ? formula::y() : formula::time();
  });
}

std::string complaint_about(const std::string& text) {
  try {
    parsed(text);
  } catch (const formula::SyntaxError& error) {
    return error.what();
  }
  return "accepted";
}

/// Smooth and bounded for x, y and t in [0, 1].
std::string random_formula(Random& random, int depth) {
  if (depth == 0) return Sets{"x", "y", "t", "0.7", "2"}[random.below(5)];
  const Sets forms{"({} + {})",
                   "({} - {})",
                   "{} * {}",
                   "{} / (2 + cos({}))",
                   "-sin({})^2 * {}",
                   "exp(-({})^2) + {}",
                   "sqrt(1 + ({})^2) * tanh({})",
                   "log(2 + sin({})) - atan({})",
                   "(2 + cos({}))^sin({})"};
  const std::string left = random_formula(random, depth - 1);
  const std::string right = random_formula(random, random.below(depth));
  return fmt::format(fmt::runtime(forms[random.below(forms.size())]), left, right);
}

TEST(FormulaParser, FollowsMathematicalPrecedence) {
  const std::map<std::string, double> values{
      {"-x^2", -9},           {"2^3^2", 512},      {"1/50", 0.02},    {"2^-1", 0.5},
      {"8 / 4 / 2", 1},       {"1 - 2 - x", -4},   {"2 * -x", -6},    {"x**2 + 1e1", 19},
      {"if(x > 2, 1, 5)", 1}, {"min(4, x, 5)", 3}, {"mod(-x, 2)", 1}, {"(x - 4)^3", -1},
      {"1 + 1 < x", 1},       {"hypot(x, 4)", 5},  {"ceil(x / 2)", 2}};
  for (const auto& [text, value] : values) {
    EXPECT_DOUBLE_EQ(evaluate(parsed(text), {.x = 3}), value) << text;
  }
}

TEST(FormulaParser, NamesWhatIsWrong) {
  const std::map<std::string, std::string> causes{{"", "ends"},
                                                  {"1 +", "ends"},
                                                  {"(x", "')'"},
                                                  {"2 x", "operator"},
                                                  {"0,5", "decimal comma"},
                                                  {"sni(x)", "'sin'"},
                                                  {"sin(x, y)", "argument"},
                                                  {"1e999", "range"},
                                                  {"x²", "ASCII"},
                                                  {std::string(5000, '('), "nesting"},
                                                  {std::string(5000, '-'), "nesting"},
                                                  {std::string(20000, '1'), "too long"}};
  for (const auto& [text, cause] : causes) {
    EXPECT_NE(complaint_about(text).find(cause), std::string::npos) << complaint_about(text);
  }
}

TEST(FormulaFuzz, DamagedTextParsesOrIsRefused) {
  Random random(4);
  const std::string alphabet = std::string("xyt0123456789.e+-*/^(),<>= sinmaxif\t\xC3\xFF") + '\0';
  int accepted = 0;
  constexpr int attempts = 5000;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    std::string text = random_formula(random, random.below(4));
    for (int edits = 1 + random.below(3); edits > 0; --edits) {
      const int at = random.below(text.size() + 1);
      const int removed = random.below(3);
      const int added = random.below(3);
      text.replace(at, removed, added, alphabet[random.below(alphabet.size())]);
    }
    if (complaint_about(text) != "accepted") continue;
    ++accepted;
    const Expr value = parsed(text);
    const double direct = evaluate(value, {0.3, 0.6, 0.9});
    const std::string printed = to_text(value, {});
    if (!std::isfinite(direct) || printed.find("inf") != std::string::npos ||
        printed.find("nan") != std::string::npos) {
      continue;
    }
    ASSERT_NEAR(evaluate(parsed(printed), {0.3, 0.6, 0.9}), direct, 1e-6 * (1 + std::abs(direct)))
        << text << " as " << printed;
  }
  EXPECT_GT(accepted, attempts / 50);
  EXPECT_LT(accepted, attempts / 2);
}

TEST(FormulaFuzz, RowsAndDerivativesMatchPlainEvaluation) {
  Random random(5);
  formula::Points points;
  points.time = 0.4;
  for (int k = 0; k < 11; ++k) {
    points.x.push_back(random.between(0, 1));
    points.y.push_back(random.between(0, 1));
  }
  for (int attempt = 0; attempt < 200; ++attempt) {
    const std::string text = random_formula(random, 4);
    const Expr value = parsed(text);
    const std::array outputs{value, derivative(value, formula::x())};
    const std::vector<double> rows =
        formula::PointFunction(outputs, kernel::find_kernels("auto"))(points);
    for (std::size_t k = 0; k < points.size(); ++k) {
      const auto beside = [&](double shift) {
        return evaluate(value, {points.x[k] + shift, points.y[k], points.time});
      };
      ASSERT_NEAR(rows[k], beside(0), 1e-12) << text;
      ASSERT_NEAR(rows[points.size() + k], (beside(1e-6) - beside(-1e-6)) / 2e-6, 1e-6) << text;
    }
  }
}

TEST(FormulaAlgebra, FoldsLinearParts) {
  const std::array values{parsed("2 * (x + 3 * sin(y)) - x / 4 + 5")};
  const formula::LinearForm form = formula::linear_form(values);
  EXPECT_EQ(form.atoms, (std::vector{formula::x(), parsed("sin(y)")}));
  EXPECT_EQ(form.weights, (std::vector<std::vector<double>>{{1.75}, {6}}));
  EXPECT_EQ(form.constant, std::vector{5.0});
}

}  // namespace
}  // namespace gpmrt::test
