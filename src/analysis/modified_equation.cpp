#include "gpmrt/analysis/modified_equation.hpp"

#include <limits>

#include "analysis/equations_over.hpp"

namespace gpmrt::analysis {
namespace {

std::vector<Equation> as_equations(const std::vector<EquationOver<double>>& equations) {
  std::vector<Equation> result;
  for (const auto& [unknown, terms] : equations) {
    result.push_back({unknown, {}});
    for (const auto& [symbol, derivatives, order, coefficient] : terms) {
      result.back().terms.push_back({symbol, derivatives, order, coefficient});
    }
  }
  return result;
}

}  // namespace

double Equation::coefficient(const std::string& symbol,
                             const std::array<int, 4>& derivatives) const {
  double sum = 0;
  for (const Term& term : terms) {
    sum += term.symbol == symbol && term.derivatives == derivatives ? term.coefficient : 0;
  }
  return sum;
}

int highest_nonlinear_order(const model::Problem& problem) {
  const bool is_central = problem.flow && problem.flow->frame == model::Frame::central;
  return is_central ? 2 : std::numeric_limits<int>::max();
}

std::vector<Equation> modified_equations(const model::Problem& problem, Scaling scaling,
                                         int order) {
  return as_equations(modified_over(problem, numeric_parameters(problem), scaling, order));
}

std::vector<Equation> linearised_equations(const model::Problem& problem, Scaling scaling,
                                           int order) {
  return as_equations(linearised_over(problem, numeric_parameters(problem), scaling, order));
}

std::vector<std::pair<std::string, double>> transport_coefficients(const model::Problem& problem) {
  return transport_of(numeric_parameters(problem), problem.flow.has_value(),
                      [&](const auto& parameters) {
                        return linearised_over(problem, parameters, Scaling::acoustic, 2);
                      });
}

}  // namespace gpmrt::analysis
