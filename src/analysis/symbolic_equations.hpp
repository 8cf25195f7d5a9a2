// The modified equations, with formulas for their coefficients.
#pragma once

#include "analysis/equations_over.hpp"

namespace gpmrt::analysis {

/// What the functions of modified_equation.hpp give as numbers.
struct SymbolicEquations {
  Symbols symbols;
  std::vector<EquationOver<Polynomial>> modified;
  std::vector<EquationOver<Polynomial>> linearised;
  std::vector<std::pair<std::string, Polynomial>> transport;
};

/// Takes a problem from `frozen`. Throws unless its collision is made of named rates.
SymbolicEquations symbolic_equations(const model::Problem& problem, Scaling scaling, int order);

}  // namespace gpmrt::analysis
