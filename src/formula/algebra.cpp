#include "gpmrt/formula/algebra.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

namespace gpmrt::formula {
namespace {

/// The chain rule for `e`, given the derivatives of its operands.
Expr chain_rule(Expr e, Expr da, Expr db, Expr dc) {
  using enum Operation;
  const Expr a = e.operand(0);
  const Expr b = e.operand_count() > 1 ? e.operand(1) : Expr(0);
  const auto of = [](Operation f, Expr argument) { return Expr::apply(f, argument); };
  const auto if_less = [](Expr left, Expr right, Expr then, Expr otherwise) {
    return Expr::apply(select, Expr::apply(less, left, right), then, otherwise);
  };
  const Expr bell = 2 * std::numbers::inv_sqrtpi * of(exp, -(a * a));
  switch (e.operation()) {
    case copy:
    case require: return da;
    case negate: return -da;
    case abs: return if_less(a, 0, -da, da);
    case sqrt: return da / (2 * e);
    case exp: return da * e;
    case log: return da / a;
    case sin: return da * of(cos, a);
    case cos: return -(da * of(sin, a));
    case tan: return da * (1 + e * e);
    case sinh: return da * of(cosh, a);
    case cosh: return da * of(sinh, a);
    case tanh: return da * (1 - e * e);
    case asin: return da / of(sqrt, 1 - a * a);
    case acos: return -(da / of(sqrt, 1 - a * a));
    case atan: return da / (1 + a * a);
    case erf: return da * bell;
    case erfc: return -(da * bell);
    case add: return da + db;
    case subtract: return da - db;
    case multiply: return da * b + a * db;
    case divide: return (da - e * db) / b;
    case power: return da * b * pow(a, b - 1) + (db.is_zero() ? db : db * e * of(log, a));
    case atan2: return (da * b - a * db) / (a * a + b * b);
    case min: return if_less(a, b, da, db);
    case max: return if_less(a, b, db, da);
    case select: return Expr::apply(select, a, db, dc);
    default: return 0;
  }
}

/// The operands of a linear operation with their factors; nothing for any other expression.
std::vector<std::pair<Expr, double>> linear_operands(Expr e) {
  if (e.operand_count() == 0) return {};
  const Expr a = e.operand(0);
  const Expr b = e.operand(e.operand_count() - 1);
  switch (e.operation()) {
    case Operation::negate: return {{a, -1}};
    case Operation::add: return {{a, 1}, {b, 1}};
    case Operation::subtract: return {{a, 1}, {b, -1}};
    case Operation::multiply:
      if (a.is_constant()) return {{b, a.value()}};
      if (b.is_constant()) return {{a, b.value()}};
      return {};
    case Operation::divide:
      if (b.is_constant()) return {{a, 1 / b.value()}};
      return {};
    default: return {};
  }
}

}  // namespace

Expr derivative(Expr expression, Expr variable) {
  std::map<Expr, Expr> slopes{{variable, 1}};
  for (const Expr e : parts({&expression, 1})) {
    std::array<Expr, 3> inner;
    for (int k = 0; k < e.operand_count(); ++k) inner[k] = slopes[e.operand(k)];
    if (!std::ranges::all_of(inner, &Expr::is_zero)) {
      slopes[e] = chain_rule(e, inner[0], inner[1], inner[2]);
    }
  }
  return slopes[expression];
}

LinearForm linear_form(std::span<const Expr> expressions, std::span<const Expr> leading) {
  // A sum and the sum of its terms' sizes, which tells what cancelled from what is just small.
  struct Sum {
    long double value = 0;
    long double size = 0;
    [[nodiscard]] double net() const {
      return std::abs(value) < 2e-15L * size ? 0 : static_cast<double>(value);
    }
  };
  const std::vector<Expr> order = parts(expressions);
  std::vector<std::map<Expr, Sum>> factors(expressions.size());
  LinearForm form;
  for (std::size_t i = 0; i < expressions.size(); ++i) {
    // Each part hands its factor down to its operands, outermost parts first.
    std::map<Expr, Sum>& factor = factors[i];
    factor[expressions[i]] = {1, 1};
    Sum constant;
    for (auto e = order.rbegin(); e != order.rend(); ++e) {
      if (!factor.contains(*e)) continue;
      const Sum own = factor[*e];
      const auto add = [&](Sum& to, double scale) {
        to.value += scale * own.value;
        to.size += std::abs(scale) * own.size;
      };
      const auto operands = linear_operands(*e);
      for (const auto& [operand, scale] : operands) add(factor[operand], scale);
      if (e->is_constant()) add(constant, e->value());
      if (e->is_constant() || !operands.empty()) factor.erase(*e);
    }
    form.constant.push_back(constant.net());
  }

  const auto add_atom = [&](Expr atom, bool even_if_unused) {
    std::vector<double> weights(factors.size());
    std::ranges::transform(factors, weights.begin(),
                           [&](auto& factor) { return factor[atom].net(); });
    if (even_if_unused || std::ranges::any_of(weights, [](double w) { return w != 0; })) {
      form.atoms.push_back(atom);
      form.weights.push_back(weights);
    }
  };
  for (const Expr atom : leading) add_atom(atom, true);
  for (const Expr part : order) {
    if (std::ranges::find(leading, part) == leading.end()) add_atom(part, false);
  }
  return form;
}

}  // namespace gpmrt::formula
