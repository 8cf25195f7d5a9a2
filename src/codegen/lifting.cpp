#include "codegen/lifting.hpp"

#include <set>

namespace gpmrt::codegen {
namespace {

using formula::Operation;

/// Reading one more plane from memory takes as long as about this many operations.
constexpr int cost_of_a_plane = 16;

bool is_from_library(Expr part) {
  const Operation operation = part.operation();
  return (operation >= Operation::exp && operation <= Operation::floor) ||
         operation == Operation::power || operation == Operation::atan2;
}

bool is_same_along_row(Expr part) {
  return !part.depends_on(formula::on_x | formula::on_map | formula::on_state);
}
bool is_same_in_all_rows(Expr part) {
  return !part.depends_on(~(formula::on_x | formula::on_time));
}

bool is_worth_storing(Expr fixed) {
  std::set<Expr> seen;
  std::vector<Expr> unseen{fixed};
  int cost = 0;
  while (!unseen.empty() && cost < cost_of_a_plane) {
    const Expr part = unseen.back();
    unseen.pop_back();
    if (is_same_along_row(part) || is_same_in_all_rows(part) || !seen.insert(part).second) continue;
    const bool is_slow =
        part.operation() == Operation::divide || part.operation() == Operation::sqrt;
    cost += is_from_library(part) ? cost_of_a_plane : is_slow ? 6 : 1;
    for (int k = 0; k < part.operand_count(); ++k) unseen.push_back(part.operand(k));
  }
  return cost >= cost_of_a_plane;
}

std::optional<Input::Kind> kind_of(Expr part) {
  if (part.is_constant()) return std::nullopt;
  if (is_same_along_row(part)) return Input::Kind::row;
  if (is_same_in_all_rows(part)) return Input::Kind::column;
  const bool is_fixed = !part.depends_on(~formula::on_place);
  if (is_from_library(part) || (is_fixed && (part.is_variable() || is_worth_storing(part)))) {
    return Input::Kind::cell;
  }
  return std::nullopt;
}

}  // namespace

bool changes_in_each_cell_and_step(Expr part) {
  return part.depends_on(~formula::on_place) && !is_same_along_row(part) &&
         !is_same_in_all_rows(part);
}

std::optional<int> Inputs::lift(Expr part) {
  const auto [entry, is_new] = positions_.try_emplace(part);
  if (!is_new) return entry->second;
  if (const auto kind = kind_of(part)) {
    entry->second = static_cast<int>(list_.size());
    list_.push_back({*kind, part});
  }
  return entry->second;
}

}  // namespace gpmrt::codegen
