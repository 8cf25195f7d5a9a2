// From expressions to few operations.
//
// Sums and constant factors are multiplied out, so that constants fold and like terms cancel.
// `share_pairs` then finds what the sums have in common. A constant factor is not applied where it
// arises, but handed on to the next multiply-add, where it is free.
//
// The operands of all other operations, such as roots and comparisons, are computed as they were
// written: regrouping could turn an exact zero into a small negative number.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>

#include "codegen/graph.hpp"
#include "codegen/sums.hpp"
#include "gpmrt/formula/expr.hpp"

namespace gpmrt::codegen {

using formula::Expr;

class Algebra {
 public:
  /// Gives the value of each part that the kernel reads from memory, and nothing for the others.
  using Reader = std::function<std::optional<Value>(Expr)>;

  explicit Algebra(Graph& graph, Reader reader = {});

  Sum of(Expr expression);
  Sum of(Value value);
  [[nodiscard]] static Sum constant(Weight number) { return number * Sum{{one, 1}}; }
  /// The same sum, which is computed once, up to a factor, and never multiplied out.
  Sum sealed(const Sum& sum);
  /// The same, with its factor applied, so that all who use it see one rounded number.
  Sum exact(const Sum& sum);
  Sum earlier(const Sum& sum, const Offset& delay);
  /// A sum of few of the `candidates` that is finite only if all the terms of `watched` are.
  Sum alarm(std::span<const Sum> candidates, std::span<const Sum> watched);

  /// Adds the operations to the graph. Call it once, when all sums have been made.
  std::vector<Value> emit(std::span<const Sum> results);
  /// After that, adds up an alarm's terms, whose weights do not matter. -1 if it has none.
  Value emit_alarm(const Sum& alarm);

 private:
  static constexpr Symbol one = 0;

  enum class Kind { leaf, sealed, exact, product, reciprocal, earlier };
  struct Definition {
    Kind kind;
    Sum terms;  ///< of a sum, or the operands
    Value leaf = -1;
    Offset delay{};
  };
  /// factor * value
  struct Scaled {
    Value value;
    Weight factor;
  };

  Symbol define(const Definition& definition);
  Sum translate(Expr expression);
  Value as_written(Expr expression);
  Sum product(const Sum& left, const Sum& right);
  Sum reciprocal(const Sum& sum);
  void collect_terms(const Sum& sum, std::vector<bool>& seen) const;
  [[nodiscard]] std::vector<Sum*> sums_needed_by(std::span<const Symbol> results);

  Scaled emit(Symbol symbol);
  Scaled emit_sum(const Sum& sum, bool is_exact);
  std::vector<Scaled> add_like_terms(std::vector<Scaled> terms);
  Value plus(Value sum, Weight factor, Value value);

  Graph& graph_;
  Reader reader_;
  std::vector<Definition> definitions_;
  std::map<std::tuple<Kind, std::vector<Symbol>, Value, Offset>, std::vector<Symbol>> known_;
  std::map<Expr, Sum> sums_;
  std::map<Expr, Value> written_;
  std::vector<std::optional<Scaled>> emitted_;
};

}  // namespace gpmrt::codegen
