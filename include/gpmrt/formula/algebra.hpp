#pragma once

#include <span>
#include <vector>

#include "gpmrt/formula/expr.hpp"

namespace gpmrt::formula {

/// The partial derivative by a variable. Jumps, as in `floor` or `<`, count as flat.
Expr derivative(Expr expression, Expr variable);

/// expression_i = constant[i] + sum over k of weights[k][i] * atoms[k]
struct LinearForm {
  std::vector<Expr> atoms;
  std::vector<std::vector<double>> weights;
  std::vector<double> constant;
};

/// Multiplies out sums and constant factors. The atoms are the parts that are left, in order of
/// first use after those in `leading`, which are atoms even if nothing uses them. This is what
/// folds a linear problem into one matrix or stencil.
LinearForm linear_form(std::span<const Expr> expressions, std::span<const Expr> leading = {});

}  // namespace gpmrt::formula
