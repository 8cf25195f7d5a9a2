#include "analysis/symbolic_equations.hpp"

namespace gpmrt::analysis {
namespace {

/// The "moment" correction's C is a fraction, so it stays a symbol, and the terms in u^2 that it is
/// made to cancel do not cancel by themselves. This finds them.
class FalseDiffusionFilter {
 public:
  explicit FalseDiffusionFilter(const Parameters<Polynomial>& parameters)
      : correction_(false_diffusion(parameters)) {
    const auto index = [](const Polynomial& variable) {
      return variable.term(0).powers.begin()->first;
    };
    for (const Polynomial& u : parameters.velocity) {
      if (u != 0) degrees_[index(u)] = 1;
    }
    for (int k = 0; k < std::ssize(parameters.auxiliary); ++k) {
      if (parameters.auxiliary[k] == 0) continue;
      degrees_[index(parameters.auxiliary[k])] = 2;
      entries_[index(parameters.auxiliary[k])] = k;
    }
  }

  [[nodiscard]] Polynomial operator()(const Polynomial& coefficient) const {
    const Polynomial quadratic = coefficient.split([&](const Polynomial::Powers& powers) {
      int degree = 0;
      for (const auto& [index, power] : powers) {
        if (degrees_.contains(index)) degree += degrees_.at(index) * power;
      }
      return degree;
    })[2];
    const auto entry_in = [&](const Polynomial::Powers& powers) {
      for (const auto& [index, power] : powers) {
        if (entries_.contains(index)) return index;
      }
      return -1;
    };
    Polynomial cleared;
    for (const auto& [index, part] : quadratic.split(entry_in)) {
      cleared += index < 0 ? part * correction_.denominator
                           : part / Polynomial::variable(index) *
                                 correction_.numerators[entries_.at(index)];
    }
    return cleared == 0 ? coefficient - quadratic : coefficient;
  }

 private:
  FalseDiffusion correction_;
  std::map<int, int> degrees_;  ///< of each variable in the velocity
  std::map<int, int> entries_;  ///< which entry of C a variable is
};

std::vector<EquationOver<Polynomial>> linearised_symbolically(
    const model::Problem& problem, const Parameters<Polynomial>& parameters, Scaling scaling,
    int order) {
  auto equations = linearised_over(problem, parameters, scaling, order);
  if (problem.scalar && problem.scalar->correction == model::Correction::moment) {
    const FalseDiffusionFilter filter(parameters);
    auto& terms = equations.front().terms;
    for (auto& term : terms) {
      const auto [nt, nx, ny, nz] = term.derivatives;
      if (nx + ny + nz == 2) term.coefficient = filter(term.coefficient);
    }
    std::erase_if(terms, [](const auto& term) { return term.coefficient == 0; });
  }
  return equations;
}

}  // namespace

SymbolicEquations symbolic_equations(const model::Problem& problem, Scaling scaling, int order) {
  SymbolicEquations result;
  const Parameters<Polynomial> parameters = symbolic_parameters(problem, result.symbols);
  result.modified = modified_over(problem, parameters, scaling, order);
  result.linearised = linearised_symbolically(problem, parameters, scaling, order);
  result.transport = transport_of(parameters, problem.flow.has_value(), [&](const auto& varied) {
    return linearised_symbolically(problem, varied, Scaling::acoustic, 2);
  });
  return result;
}

}  // namespace gpmrt::analysis
