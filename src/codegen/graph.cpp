#include "codegen/graph.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <tuple>

namespace gpmrt::codegen {
namespace {

bool is_sign(const Node& node) {
  return node.kind == Node::Kind::operation && node.operation == Operation::negate;
}

int cycles_of(const Node& node) {
  if (node.operands.empty() || is_sign(node)) return 0;
  const bool is_slow = node.operation == Operation::divide || node.operation == Operation::sqrt;
  return is_slow ? 14 : 4;
}

}  // namespace

bool Graph::Order::operator()(const Node& a, const Node& b) const {
  const auto a_bits = std::bit_cast<std::uint64_t>(a.number);
  const auto b_bits = std::bit_cast<std::uint64_t>(b.number);
  return std::tie(a.kind, a.operation, a.operands, a_bits, a.place) <
         std::tie(b.kind, b.operation, b.operands, b_bits, b.place);
}

Value Graph::add(const Node& node) {
  const auto [entry, is_new] = known_.try_emplace(node, size());
  if (is_new) {
    int ready = 0;
    for (const Value operand : node.operands) ready = std::max(ready, latencies_[operand]);
    const bool has_waited =
        node.kind == Node::Kind::earlier && (node.place.offset[1] > 0 || node.place.offset[2] > 0);
    latencies_.push_back(has_waited ? 0 : ready + cycles_of(node));
    nodes_.push_back(node);
  }
  return entry->second;
}

Value Graph::constant(double number) { return add({.number = number}); }
Value Graph::uniform(const Place& place) {
  return add({.kind = Node::Kind::uniform, .place = place});
}
Value Graph::load(const Place& place) { return add({.kind = Node::Kind::load, .place = place}); }

Value Graph::apply(Operation operation, std::vector<Value> operands) {
  if (operation == Operation::copy) return operands[0];
  if (operation == Operation::negate && is_sign(nodes_[operands[0]])) {
    return nodes_[operands[0]].operands[0];
  }
  if (operation == Operation::add || operation == Operation::multiply) std::ranges::sort(operands);
  return add({.kind = Node::Kind::operation, .operation = operation, .operands = operands});
}

Value Graph::multiply_add(Value a, Value b, Value c) {
  return add({.kind = Node::Kind::multiply_add, .operands = {std::min(a, b), std::max(a, b), c}});
}

Value Graph::earlier(Value value, const Offset& delay) {
  if (delay == Offset{} || nodes_[value].kind == Node::Kind::constant) return value;
  return add({.kind = Node::Kind::earlier, .operands = {value}, .place = {.offset = delay}});
}

std::vector<bool> Graph::live() const {
  std::vector<bool> is_live(nodes_.size());
  for (const Store& store : stores) is_live[store.value] = true;
  if (alarm >= 0) is_live[alarm] = true;
  for (Value value = size() - 1; value >= 0; --value) {
    if (!is_live[value]) continue;
    for (const Value operand : nodes_[value].operands) is_live[operand] = true;
  }
  return is_live;
}

Count count(const Graph& graph) {
  Count total{.stores = static_cast<int>(graph.stores.size())};
  const std::vector<bool> is_live = graph.live();
  for (Value value = 0; value < graph.size(); ++value) {
    const Node& node = graph[value];
    if (!is_live[value] || is_sign(node)) continue;
    const bool is_fused = node.kind == Node::Kind::multiply_add;
    if (node.kind == Node::Kind::load) ++total.loads;
    if (node.kind != Node::Kind::operation && !is_fused) continue;
    ++total.instructions;
    total.operations += is_fused ? 2 : 1;
  }
  return total;
}

}  // namespace gpmrt::codegen
