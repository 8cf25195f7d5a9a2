// The finite-difference scheme, with formulas for its weights.
#pragma once

#include "analysis/symbols.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::analysis {

/// Like a `FiniteDifferenceScheme`. Its inputs are the conserved moments, and then those raw
/// moments of the equilibrium and the source that are no constant multiples of them, in lattice
/// units.
struct SymbolicScheme {
  struct Term {
    int output;
    int level;
    int input;
    model::Velocity offset;
    Polynomial weight;
  };

  Symbols symbols;
  std::vector<std::string> names;  ///< of the inputs that are not conserved
  std::vector<formula::Expr> inputs;
  std::vector<Term> terms;
  std::vector<int> radii;
  int start_steps = 0;
};

/// Formulas grow too fast with the number of levels to be of use beyond this.
inline constexpr int max_symbolic_levels = 5;

/// `species` is the problem's own, with a constant S, and `frozen_problem` is its equation from
/// `frozen`. In two dimensions a free rate of 1 stays 1, as any other would add levels.
SymbolicScheme derive_symbolically(const model::Species& species,
                                   const model::Problem& frozen_problem);

}  // namespace gpmrt::analysis
