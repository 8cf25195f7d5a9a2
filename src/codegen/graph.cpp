#include "codegen/graph.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <set>
#include <tuple>

#include "gpmrt/core/axes.hpp"

namespace gpmrt::codegen {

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
    nodes_.push_back(node);
    latencies_.push_back(node.has_waited() ? 0 : ready + cycles(size() - 1));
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
  if (operation == Operation::negate && nodes_[operands[0]].is_sign()) {
    return nodes_[operands[0]].operands[0];
  }
  if (operation == Operation::add || operation == Operation::multiply) std::ranges::sort(operands);
  return add({.kind = Node::Kind::operation, .operation = operation, .operands = operands});
}

Value Graph::multiply_add(Value a, Value b, Value c) {
  return add({.kind = Node::Kind::multiply_add, .operands = {std::min(a, b), std::max(a, b), c}});
}

Value Graph::earlier(Value value, const Offset& delay) {
  const Node node = nodes_[value];
  if (node.kind == Node::Kind::constant) return value;
  if (node.is_sign()) return apply(Operation::negate, {earlier(node.operands[0], delay)});
  if (node.kind == Node::Kind::earlier) {
    return earlier(node.operands[0], moved(delay, node.place.offset));
  }
  return add({.kind = Node::Kind::earlier, .operands = {value}, .place = {.offset = delay}});
}

bool Graph::starts_early(Value value) const {
  const auto is_at_hand = [&](Value operand) {
    return nodes_[operand].kind == Node::Kind::constant || nodes_[operand].reads_field();
  };
  const auto is_near = [&](Value operand) {
    const Node& node = nodes_[operand];
    return is_at_hand(operand) ||
           (node.operation == Operation::add && std::ranges::all_of(node.operands, is_at_hand));
  };
  return nodes_[value].operation == Operation::divide &&
         std::ranges::all_of(nodes_[value].operands, is_near);
}

int Graph::cycles(Value value) const {
  const Node& node = nodes_[value];
  if (!node.is_computed() || starts_early(value)) return 0;
  return node.operation == Operation::divide || node.operation == Operation::sqrt ? 16 : 4;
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

std::vector<Place> places_in(const Graph& graph) {
  std::vector<Place> places;
  const std::vector<bool> is_live = graph.live();
  for (Value value = 0; value < graph.size(); ++value) {
    if (is_live[value] && graph[value].kind == Node::Kind::load) {
      places.push_back(graph[value].place);
    }
  }
  for (const Store& store : graph.stores) places.push_back(store.place);
  return places;
}

Count count(const Graph& graph) {
  Count total{.stores = static_cast<int>(graph.stores.size())};
  const std::vector<bool> is_live = graph.live();
  std::array<std::map<Value, int>, 3> longest;  // the delays along each axis
  std::set<Value> kept;
  for (Value value = 0; value < graph.size(); ++value) {
    const Node& node = graph[value];
    if (!is_live[value]) continue;
    if (node.kind == Node::Kind::load) ++total.loads;
    if (node.kind == Node::Kind::earlier) {
      const bool is_read_again = !node.has_waited() && graph[node.operands[0]].reads_field();
      total.moves += !is_read_again && kept.insert(node.operands[0]).second ? 2 : 1;
    }
    for (int axis = 1; axis < 3 && node.has_waited(); ++axis) {
      int& delay = longest[axis][node.operands[0]];
      delay = std::max(delay, node.place.offset[axis]);
    }
    if (!node.is_computed()) continue;
    ++total.instructions;
    total.operations += node.kind == Node::Kind::multiply_add ? 2 : 1;
  }
  for (int axis = 2; axis > 0 && total.waiting == 0; --axis) {
    for (const auto& [value, delay] : longest[axis]) total.waiting += delay;
  }
  return total;
}

}  // namespace gpmrt::codegen
