#include "gpmrt/formula/expr.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <map>
#include <set>
#include <tuple>

namespace gpmrt::formula {

struct Expr::Node {
  unsigned dependence = 0;
  std::uint64_t payload = 0;  ///< a constant's bits, or a variable's index
  int depth = 0;
  Operation operation = Operation::copy;
  std::array<const Node*, 3> operands{};

  auto operator<=>(const Node&) const = default;
};

Expr::Expr(const Node& node) {
  static std::set<Node> known;
  node_ = &*known.insert(node).first;
}

Expr::Expr(double value) : Expr(Node{.payload = std::bit_cast<std::uint64_t>(value + 0.0)}) {}

Expr Expr::variable(Dependence kind, int index) {
  return Expr(Node{.dependence = kind, .payload = static_cast<std::uint64_t>(index)});
}

unsigned Expr::dependence() const { return node_->dependence; }
double Expr::value() const { return std::bit_cast<double>(node_->payload); }
int Expr::index() const { return static_cast<int>(node_->payload); }
int Expr::depth() const { return node_->depth; }
Operation Expr::operation() const { return node_->operation; }
int Expr::operand_count() const { return depth() == 0 ? 0 : kernel::arity(operation()); }

Expr Expr::operand(int k) const {
  Expr result = *this;
  result.node_ = node_->operands[k];
  return result;
}

namespace {

std::optional<Expr> simplified(Operation operation, Expr a, Expr b, Expr c) {
  const auto is = [](Expr e, double value) { return e.is_constant() && e.value() == value; };
  switch (operation) {
    case Operation::add:
      if (a.is_zero()) return b;
      if (b.is_zero()) return a;
      break;
    case Operation::subtract:
      if (b.is_zero()) return a;
      if (a.is_zero()) return -b;
      break;
    case Operation::multiply:
      if (a.is_zero() || b.is_zero()) return Expr(0);
      if (is(a, 1)) return b;
      if (is(b, 1)) return a;
      break;
    case Operation::divide:
      if (a.is_zero() || is(b, 1)) return a;
      break;
    case Operation::min:
    case Operation::max:
      if (a == b) return a;
      break;
    case Operation::require:
      if (b.is_constant() && b.value() > 0) return a;
      break;
    case Operation::select:
      if (a.is_constant() && !std::isnan(a.value())) return a.is_zero() ? c : b;
      break;
    default: break;
  }
  return std::nullopt;
}

}  // namespace

Expr Expr::apply(Operation operation, Expr a, Expr b, Expr c) {
  const unsigned dependence = a.dependence() | b.dependence() | c.dependence();
  if (dependence == 0) return kernel::apply(operation, a.value(), b.value(), c.value());
  if (const auto simpler = simplified(operation, a, b, c)) return *simpler;
  return Expr(Node{.dependence = dependence,
                   .depth = 1 + std::max({a.depth(), b.depth(), c.depth()}),
                   .operation = operation,
                   .operands = {a.node_, b.node_, c.node_}});
}

Expr pow(Expr base, Expr exponent) {
  const double n = exponent.value();
  const bool small = exponent.is_constant() && std::abs(n) <= 16 && 2 * n == std::floor(2 * n);
  if (base.is_constant() || !small) return Expr::apply(Operation::power, base, exponent);
  if (n < 0) return 1 / pow(base, -n);
  Expr result = n == std::floor(n) ? Expr(1) : sqrt(base);
  for (int whole = static_cast<int>(n); whole > 0; whole /= 2, base = base * base) {
    if (whole % 2 == 1) result = result * base;
  }
  return result;
}

std::vector<Expr> parts(std::span<const Expr> expressions) {
  std::vector<Expr> order;
  std::set<Expr> seen;
  const std::function<void(Expr)> visit = [&](Expr e) {
    if (!seen.insert(e).second) return;
    for (int k = 0; k < e.operand_count(); ++k) visit(e.operand(k));
    order.push_back(e);
  };
  for (const Expr e : expressions) visit(e);
  return order;
}

Expr rewrite(Expr expression, const std::function<std::optional<Expr>(Expr)>& replacement) {
  std::map<Expr, Expr> done;
  const std::function<Expr(Expr)> visit = [&](Expr e) {
    if (const auto found = done.find(e); found != done.end()) return found->second;
    std::optional<Expr> result = replacement(e);
    if (!result && e.operand_count() > 0) {
      std::array<Expr, 3> operands;
      for (int k = 0; k < e.operand_count(); ++k) operands[k] = visit(e.operand(k));
      result = Expr::apply(e.operation(), operands[0], operands[1], operands[2]);
    }
    return done[e] = result.value_or(e);
  };
  return visit(expression);
}

Expr substitute(Expr expression, Expr part, Expr replacement) {
  return rewrite(expression,
                 [&](Expr e) { return e == part ? std::optional(replacement) : std::nullopt; });
}

double evaluate(Expr expression, const Point& point) {
  std::map<Expr, double> values;
  for (const Expr e : parts({&expression, 1})) {
    double& value = values[e];
    if (e.operand_count() > 0) {
      std::array<double, 3> operands{};
      for (int k = 0; k < e.operand_count(); ++k) operands[k] = values[e.operand(k)];
      value = kernel::apply(e.operation(), operands[0], operands[1], operands[2]);
      continue;
    }
    switch (e.dependence()) {
      case on_x: value = point.x; break;
      case on_y: value = point.y; break;
      case on_z: value = point.z; break;
      case on_time: value = point.time; break;
      case on_state: value = point.state.at(e.index()); break;
      case on_map: value = point.maps.at(e.index()); break;
      default: value = e.value();
    }
  }
  return values[expression];
}

}  // namespace gpmrt::formula
