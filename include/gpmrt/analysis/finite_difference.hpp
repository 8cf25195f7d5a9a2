// The macroscopic finite-difference scheme (GPMFD) of a lattice Boltzmann model.
//
// With W the propagation in moment space and A = W (I - S), a step is m' = A m + W g. The entries
// are polynomials in the shifts, so Cayley-Hamilton removes the moments that are not conserved:
//
//     m_j(n + 1) = sum over k = 0..r of  -gamma_{k+1} m_j(n - k) + (B_k W g(n - k))_j
//     B_0 = I,   gamma_{k+1} = -tr(A B_k) / (k + 1),   B_{k+1} = A B_k + gamma_{k+1} I
//
// where r is the rank of I - S.
#pragma once

#include <vector>

#include "gpmrt/model/system.hpp"

namespace gpmrt::analysis {

/// Conserved moment j at the next step is constant[j] plus, for each term, weights[j] times an
/// input at cell + offset, `level` steps before the current one.
struct FiniteDifferenceScheme {
  struct Term {
    int level;
    int input;
    model::Velocity offset;
    std::vector<double> weights;
  };

  /// The conserved moments, then the nonlinear parts of g. A linear problem has none of those.
  std::vector<formula::Expr> inputs;
  std::vector<Term> terms;
  std::vector<double> constant;
  std::vector<int> radii;  ///< of each level, newest first
  int start_steps = 0;     ///< r, the lattice Boltzmann steps to take before the scheme holds

  [[nodiscard]] int levels() const { return static_cast<int>(radii.size()); }
  [[nodiscard]] int radius() const;
};

/// The species must have a constant relaxation matrix.
FiniteDifferenceScheme derive(const model::Species& species);

}  // namespace gpmrt::analysis
