// Modified equations: the differential equations that a scheme really solves, by Maxwell iteration.
//
//     m = sum over k of Gamma^k (m_eq + inverse(S) sigma),   sigma = g - S m_eq
//     Gamma = -inverse(S) (exp(dt d/dt) inverse(W) - I)
//
// The conserved rows of this, expanded in dx, hold for both methods.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// dt is proportional to dx^2, or to dx.
enum class Scaling { diffusive, acoustic };

inline constexpr int max_modified_order = 6;

/// d/dt unknown = the sum of the terms, in the user's units.
struct Equation {
  /// coefficient times a derivative of a symbol
  struct Term {
    std::string symbol;
    std::array<int, 4> derivatives;  ///< by t, x, y and z
    int order;                       ///< in dx
    double coefficient;
  };

  std::string unknown;
  std::vector<Term> terms;  ///< by rising order

  /// The sum over all orders.
  [[nodiscard]] double coefficient(const std::string& symbol,
                                   const std::array<int, 4>& derivatives) const;
};

// Each takes a problem from `frozen`, and leaves out terms of O(dx^order).

/// In terms of the equilibrium moments and sources, so that they hold for nonlinear problems:
/// phi, B_x, D_xy, C_xy and R for a scalar; rho, rho*u_x, rho*u_x*u_y, rho*F_x and rho*F_x*u_y for
/// a flow, whose density varies by O(dx^2) at the diffusive scaling. They stop at
/// `highest_nonlinear_order`.
std::vector<Equation> modified_equations(const model::Problem& problem, Scaling scaling, int order);

/// With central moments S follows the velocity, and from O(dx^2) on its gradient would enter.
int highest_nonlinear_order(const model::Problem& problem);

/// In the conserved quantities alone, with no time derivative on the right. A flow carries sound,
/// so its terms always go by the acoustic scaling.
std::vector<Equation> linearised_equations(const model::Problem& problem, Scaling scaling,
                                           int order);

/// Named coefficients of the linearised equations' second derivatives: the diffusivity at rest and
/// with the false diffusion that is left, or the viscosities and the density's own diffusivity.
std::vector<std::pair<std::string, double>> transport_coefficients(const model::Problem& problem);

}  // namespace gpmrt::analysis
