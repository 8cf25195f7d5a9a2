#include "codegen/listing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "gpmrt/formula/printer.hpp"

namespace gpmrt::codegen {
namespace {

/// Such as "[x+1, y-2]".
std::string subscript(const Offset& offset, int sign) {
  std::vector<std::string> steps;
  for (int axis = 0; axis < 3; ++axis) {
    if (offset[axis] != 0) steps.push_back(fmt::format("{}{:+}", "xyz"[axis], sign * offset[axis]));
  }
  return steps.empty() ? "" : fmt::format("[{}]", fmt::join(steps, ", "));
}

std::string in_formula_syntax(const Node& node, const std::vector<std::string>& names) {
  const auto operand = [&](std::size_t k) {
    return k < node.operands.size() ? formula::state(node.operands[k]) : formula::Expr();
  };
  const formula::Expr value =
      node.kind == Node::Kind::multiply_add
          ? operand(0) * operand(1) + operand(2)
          : formula::Expr::apply(node.operation, operand(0), operand(1), operand(2));
  return formula::to_text(value, [&](formula::Expr part) { return names[part.index()]; });
}

}  // namespace

std::string listing(const Graph& graph, const std::function<std::string(const Place&)>& name) {
  const std::vector<bool> is_live = graph.live();
  std::vector<std::string> names(graph.size());
  std::string text;
  int lines = 0;
  for (Value value = 0; value < graph.size(); ++value) {
    const Node& node = graph[value];
    if (!is_live[value]) continue;
    if (node.is_computed()) {
      names[value] = fmt::format("v{}", ++lines);
      text += fmt::format("  {} = {}\n", names[value], in_formula_syntax(node, names));
    } else if (node.kind == Node::Kind::constant) {
      names[value] = fmt::format("{}", node.number);
    } else if (node.kind == Node::Kind::earlier) {
      names[value] = names[node.operands[0]] + subscript(node.place.offset, -1);
    } else if (node.is_sign()) {
      names[value] = "-" + names[node.operands[0]];
    } else {
      names[value] = name(node.place) + subscript(node.place.offset, 1);
    }
  }
  for (const auto& [place, value] : graph.stores) {
    text += fmt::format("  {} = {}\n", name(place), names[value]);
  }
  if (graph.alarm >= 0) text += fmt::format("  must be finite = {}\n", names[graph.alarm]);
  return text;
}

}  // namespace gpmrt::codegen
