// Symbolic expressions. Users' formulas and the model's own equations are both written with them.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "gpmrt/core/axes.hpp"
#include "gpmrt/kernel/operation.hpp"

namespace gpmrt::formula {

using kernel::Operation;

/// The kinds of variable, as bits of a set.
enum Dependence : unsigned {
  on_x = 1,
  on_y = 2,
  on_time = 4,
  on_state = 8,  ///< a number that the solver stores for each cell
  on_map = 16,   ///< a fixed number for each cell, such as a dataset from a file
  on_z = 32,
  on_place = on_x | on_y | on_z | on_map,
};

/// An immutable expression, as cheap to copy as a pointer. Equal expressions are one object, so ==
/// compares structure and common parts are computed once. They last as long as the process, and
/// only one thread may build them.
class Expr {
 public:
  Expr(double value = 0);  // NOLINT(google-explicit-constructor): formulas read best with numbers

  static Expr variable(Dependence kind, int index = 0);
  /// Folds constants and drops neutral operands.
  static Expr apply(Operation operation, Expr a, Expr b = 0, Expr c = 0);

  [[nodiscard]] bool is_constant() const { return dependence() == 0; }
  [[nodiscard]] bool is_zero() const { return is_constant() && value() == 0; }
  [[nodiscard]] bool is_variable() const { return !is_constant() && depth() == 0; }
  [[nodiscard]] bool depends_on(unsigned kinds) const { return (dependence() & kinds) != 0; }
  [[nodiscard]] unsigned dependence() const;
  [[nodiscard]] double value() const;  ///< of a constant
  [[nodiscard]] int index() const;     ///< of a variable
  [[nodiscard]] int depth() const;     ///< the longest chain of operations; 0 for a leaf
  [[nodiscard]] Operation operation() const;
  [[nodiscard]] int operand_count() const;
  [[nodiscard]] Expr operand(int k) const;

  /// The order serves look-up only, and differs between runs.
  friend auto operator<=>(const Expr&, const Expr&) = default;

 private:
  struct Node;
  explicit Expr(const Node& node);
  const Node* node_;
};

inline Expr x() { return Expr::variable(on_x); }
inline Expr y() { return Expr::variable(on_y); }
inline Expr z() { return Expr::variable(on_z); }
inline Expr coordinate(int axis) { return axis == 0 ? x() : axis == 1 ? y() : z(); }
inline Expr time() { return Expr::variable(on_time); }
inline Expr state(int index) { return Expr::variable(on_state, index); }
inline Expr map(int index) { return Expr::variable(on_map, index); }
/// The scalar is the first number of the state.
inline Expr phi() { return state(0); }

inline Expr operator-(Expr a) { return Expr::apply(Operation::negate, a); }
inline Expr operator+(Expr a, Expr b) { return Expr::apply(Operation::add, a, b); }
inline Expr operator-(Expr a, Expr b) { return Expr::apply(Operation::subtract, a, b); }
inline Expr operator*(Expr a, Expr b) { return Expr::apply(Operation::multiply, a, b); }
inline Expr operator/(Expr a, Expr b) { return Expr::apply(Operation::divide, a, b); }
inline Expr& operator+=(Expr& a, Expr b) { return a = a + b; }
inline Expr& operator-=(Expr& a, Expr b) { return a = a - b; }
inline Expr min(Expr a, Expr b) { return Expr::apply(Operation::min, a, b); }
inline Expr sqrt(Expr a) { return Expr::apply(Operation::sqrt, a); }
/// Small whole and half powers become products and roots.
Expr pow(Expr base, Expr exponent);

/// The distinct parts of the expressions, each after its operands.
std::vector<Expr> parts(std::span<const Expr> expressions);

/// Replaces the outermost parts for which `replacement` gives an expression.
Expr rewrite(Expr expression, const std::function<std::optional<Expr>(Expr)>& replacement);
Expr substitute(Expr expression, Expr part, Expr replacement);

/// The values of the variables at one place and time.
struct Point {
  double x = 0;
  double y = 0;
  double time = 0;
  std::vector<double> state{};
  std::vector<double> maps{};
  double z = 0;

  [[nodiscard]] Position place() const { return {x, y, z}; }
  void move_to(const Position& place) { std::tie(x, y, z) = std::tuple_cat(place); }
};

/// The plain way to evaluate, for single points. `Program` does rows.
double evaluate(Expr expression, const Point& point);

}  // namespace gpmrt::formula
