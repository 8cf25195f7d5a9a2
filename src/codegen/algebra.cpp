#include "codegen/algebra.hpp"

#include <algorithm>
#include <cmath>

namespace gpmrt::codegen {
namespace {

/// A longer sum is sealed, so that a long formula costs time in proportion to its length.
constexpr std::size_t longest_open = 40;

/// Whether a factor can be moved from one place to another with no risk of overflow.
bool is_moderate(Weight factor) { return std::abs(factor) > 1e-60L && std::abs(factor) < 1e60L; }

}  // namespace

Algebra::Algebra(Graph& graph, Reader reader) : graph_(graph), reader_(std::move(reader)) {
  of(graph_.constant(1));
}

Symbol Algebra::define(const Definition& definition) {
  std::vector<Symbol> symbols;
  for (const Term& term : definition.terms) symbols.push_back(term.symbol);
  std::vector<Symbol>& alike =
      known_[{definition.kind, symbols, definition.leaf, definition.delay}];
  for (const Symbol symbol : alike) {
    if (std::ranges::equal(definitions_[symbol].terms, definition.terms, is_same_weight,
                           &Term::weight, &Term::weight)) {
      return symbol;
    }
  }
  alike.push_back(static_cast<Symbol>(definitions_.size()));
  definitions_.push_back(definition);
  return alike.back();
}

Sum Algebra::of(Value value) { return {{define({Kind::leaf, {}, value}), 1}}; }

Sum Algebra::of(Expr expression) {
  if (const auto found = sums_.find(expression); found != sums_.end()) return found->second;
  Sum sum = translate(expression);
  if (!std::ranges::all_of(sum, is_moderate, &Term::weight)) sum = of(as_written(expression));
  return sums_[expression] = sum.size() > longest_open ? sealed(sum) : sum;
}

Sum Algebra::translate(Expr expression) {
  if (expression.is_constant()) return constant(expression.value());
  if (const std::optional<Value> read = reader_(expression)) return of(*read);
  using enum Operation;
  const Operation operation = expression.operation();
  if (operation == negate) return -1 * of(expression.operand(0));
  if (operation < add || operation > divide) return of(as_written(expression));
  const Sum left = of(expression.operand(0));
  const Sum right = of(expression.operand(1));
  if (operation == add) return left + right;
  if (operation == subtract) return left - right;
  if (operation == multiply) return product(left, right);
  return right.empty() ? of(as_written(expression)) : product(left, reciprocal(right));
}

Value Algebra::as_written(Expr expression) {
  if (expression.is_constant()) return graph_.constant(expression.value());
  if (const auto found = written_.find(expression); found != written_.end()) return found->second;
  if (const std::optional<Value> read = reader_(expression)) return *read;
  std::vector<Value> operands;
  for (int k = 0; k < expression.operand_count(); ++k) {
    operands.push_back(as_written(expression.operand(k)));
  }
  return written_[expression] = graph_.apply(expression.operation(), operands);
}

Sum Algebra::product(const Sum& left, const Sum& right) {
  if (left.empty() || right.empty()) return {};
  if (left.back().symbol == one) return left[0].weight * right;
  if (right.back().symbol == one) return right[0].weight * left;
  const Term a = sealed(left)[0];
  const Term b = sealed(right)[0];
  const auto [first, second] = std::minmax(a.symbol, b.symbol);
  return {{define({Kind::product, {{first, 1}, {second, 1}}}), a.weight * b.weight}};
}

Sum Algebra::reciprocal(const Sum& sum) {
  const auto [symbol, weight] = sealed(sum)[0];
  return {{symbol == one ? one : define({Kind::reciprocal, {{symbol, 1}}}), 1 / weight}};
}

Sum Algebra::sealed(const Sum& sum) {
  if (sum.size() <= 1) return sum;
  const Weight factor = sum[sum[0].symbol == one ? 1 : 0].weight;
  Sum unit = sum;
  for (Term& term : unit) term.weight /= factor;
  return {{define({Kind::sealed, unit}), factor}};
}

Sum Algebra::exact(const Sum& sum) {
  const bool is_so_already =
      sum.size() == 1 && sum[0].weight == 1 && definitions_[sum[0].symbol].kind == Kind::exact;
  return sum.empty() || is_so_already ? sum : Sum{{define({Kind::exact, sum}), 1}};
}

Sum Algebra::earlier(const Sum& sum, const Offset& delay) {
  if (sum.empty()) return sum;
  const auto [symbol, weight] = sealed(sum)[0];
  return {{define({Kind::earlier, {{symbol, 1}}, -1, delay}), weight}};
}

void Algebra::collect_terms(const Sum& sum, std::vector<bool>& seen) const {
  for (const Term& term : sum) {
    if (seen[term.symbol]) continue;
    seen[term.symbol] = true;
    // A reciprocal is finite where its operand is infinite.
    const Definition& definition = definitions_[term.symbol];
    if (definition.kind != Kind::reciprocal) collect_terms(definition.terms, seen);
  }
}

Sum Algebra::alarm(std::span<const Sum> candidates, std::span<const Sum> watched) {
  std::vector<bool> heard(definitions_.size());
  heard[one] = true;
  const auto unheard = [&](const std::vector<bool>& seen) {
    std::ptrdiff_t terms = 0;
    for (const Sum& sum : watched) {
      terms += std::ranges::count_if(sum, [&](const Term& term) { return !seen[term.symbol]; });
    }
    return terms;
  };
  const auto with = [&](const Sum& candidate) {
    std::vector<bool> seen = heard;
    collect_terms(candidate, seen);
    return seen;
  };
  Sum total;
  while (!candidates.empty()) {
    const Sum& best =
        *std::ranges::min_element(candidates, {}, [&](const Sum& c) { return unheard(with(c)); });
    if (unheard(with(best)) == unheard(heard)) break;
    heard = with(best);
    total = total + best;
  }
  return total;
}

std::vector<Sum*> Algebra::sums_needed_by(std::span<const Symbol> results) {
  std::vector<bool> is_needed(definitions_.size());
  for (const Symbol symbol : results) is_needed[symbol] = true;
  std::vector<Sum*> sums;
  for (auto symbol = std::ssize(definitions_) - 1; symbol >= 0; --symbol) {
    Definition& definition = definitions_[symbol];
    if (!is_needed[symbol]) continue;
    for (const Term& term : definition.terms) is_needed[term.symbol] = true;
    if (definition.kind == Kind::sealed || definition.kind == Kind::exact) {
      sums.push_back(&definition.terms);
    }
  }
  std::ranges::reverse(sums);
  return sums;
}

std::vector<Value> Algebra::emit(std::span<const Sum> results) {
  std::vector<Symbol> symbols;
  for (const Sum& sum : results) symbols.push_back(define({Kind::exact, sum}));
  const auto first_new = static_cast<Symbol>(definitions_.size());
  for (const Sum& pair : share_pairs(sums_needed_by(symbols), first_new)) {
    definitions_.push_back({Kind::sealed, pair});
  }
  emitted_.resize(definitions_.size());
  std::vector<Value> values;
  for (const Symbol symbol : symbols) values.push_back(emit(symbol).value);
  return values;
}

Value Algebra::emit_alarm(const Sum& alarm) {
  Value total = -1;
  for (const Term& term : alarm) total = plus(total, 1, emit(term.symbol).value);
  return total;
}

Algebra::Scaled Algebra::emit(Symbol symbol) {
  if (const std::optional<Scaled> done = emitted_[symbol]) return *done;
  const auto& [kind, terms, leaf, delay] = definitions_[symbol];
  Scaled result{leaf, 1};
  if (kind == Kind::sealed || kind == Kind::exact) {
    result = emit_sum(terms, kind == Kind::exact);
  } else if (kind != Kind::leaf) {
    const Scaled a = emit(terms.front().symbol);
    const Scaled b = emit(terms.back().symbol);
    if (kind == Kind::product) {
      result = {graph_.apply(Operation::multiply, {a.value, b.value}), a.factor * b.factor};
    } else if (kind == Kind::reciprocal) {
      result = {graph_.apply(Operation::divide, {graph_.constant(1), a.value}), 1 / a.factor};
    } else {
      result = {graph_.earlier(a.value, delay), a.factor};
    }
  }
  if (!is_moderate(result.factor * result.factor)) {
    const Value factor = graph_.constant(static_cast<double>(result.factor));
    result = {graph_.apply(Operation::multiply, {factor, result.value}), 1};
  }
  emitted_[symbol] = result;
  return result;
}

/// Terms whose factors differ only in sign are added first, in a tree, the earliest ones first.
std::vector<Algebra::Scaled> Algebra::add_like_terms(std::vector<Scaled> terms) {
  const auto latency = [&](const Scaled& term) { return graph_.latency(term.value); };
  std::ranges::stable_sort(terms, {}, latency);
  std::vector<Scaled> groups;
  while (!terms.empty()) {
    Scaled first = terms.front();
    terms.erase(terms.begin());
    const auto like = std::ranges::find_if(terms, [&](const Scaled& term) {
      return is_same_weight(std::abs(term.factor), std::abs(first.factor));
    });
    if (like == terms.end()) {
      groups.push_back(first);
      continue;
    }
    Scaled second = *like;
    terms.erase(like);
    if (first.factor < 0) std::swap(first, second);
    first.value = plus(first.value, second.factor / first.factor, second.value);
    terms.insert(std::ranges::upper_bound(terms, latency(first), {}, latency), first);
  }
  return groups;
}

Algebra::Scaled Algebra::emit_sum(const Sum& sum, bool is_exact) {
  Weight constant = 0;
  std::vector<Scaled> terms;
  for (const auto& [symbol, weight] : sum) {
    if (symbol == one) {
      constant = weight;
    } else {
      const Scaled term = emit(symbol);
      terms.push_back({term.value, weight * term.factor});
    }
  }
  terms = add_like_terms(terms);
  if (terms.empty()) return {graph_.constant(static_cast<double>(constant)), 1};

  // The sum starts from a term that needs no multiplication, if it has one.
  auto first = terms.begin();
  if (is_exact) {
    first = std::ranges::find_if(terms, [](const Scaled& t) { return std::abs(t.factor) == 1; });
  }
  Scaled total{-1, is_exact ? 1 : first->factor};
  const bool has_constant = constant != 0;
  if (has_constant) total.value = graph_.constant(static_cast<double>(constant / total.factor));
  if (first != terms.end()) std::rotate(terms.begin(), first, first + 1);
  for (const Scaled& term : terms) {
    total.value = plus(total.value, term.factor / total.factor, term.value);
  }
  return total;
}

/// sum + factor * value, where a sum of -1 stands for none.
Value Algebra::plus(Value sum, Weight factor, Value value) {
  const auto negated = [&](Value v) { return graph_.apply(Operation::negate, {v}); };
  const auto with_sign = [&](Value v) { return factor < 0 ? negated(v) : v; };
  if (!is_same_weight(std::abs(factor), 1)) {
    const Value size = graph_.constant(static_cast<double>(std::abs(factor)));
    if (sum < 0) return with_sign(graph_.apply(Operation::multiply, {size, value}));
    return graph_.multiply_add(size, with_sign(value), sum);
  }
  if (sum < 0) return with_sign(value);
  const auto is_product = [&](Value v) {
    return graph_[v].kind == Node::Kind::operation && graph_[v].operation == Operation::multiply;
  };
  // Of two products, a sum and a difference both take in the later, so only the other is formed.
  if (is_product(value) && !(is_product(sum) && sum > value)) {
    const std::vector<Value> factors = graph_[value].operands;
    return graph_.multiply_add(factors[0], with_sign(factors[1]), sum);
  }
  if (is_product(sum)) {
    const std::vector<Value> factors = graph_[sum].operands;
    return graph_.multiply_add(factors[0], factors[1], with_sign(value));
  }
  return graph_.apply(factor < 0 ? Operation::subtract : Operation::add, {sum, value});
}

}  // namespace gpmrt::codegen
