#include "codegen/schedule.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace gpmrt::codegen {
namespace {

/// Takes, of the operations whose operands are there, one that frees the most registers, and among
/// those the one that a depth-first walk from the stores needs first. Loads wait until they are
/// used.
class Scheduler {
 public:
  explicit Scheduler(const Graph& graph)
      : graph_(graph),
        turn_(graph.size(), -1),
        users_(graph.size()),
        uses_left_(graph.size()),
        stores_(graph.size()),
        is_done_(graph.size()) {
    for (int k = 0; k < std::ssize(graph.stores); ++k) stores_[graph.stores[k].value].push_back(k);
    for (const Store& store : graph.stores) {
      if (store.place.table == Place::Table::fields) walk(store.value);
    }
    for (const Store& store : graph.stores) walk(store.value);
    if (graph.alarm >= 0) walk(graph.alarm);
  }

  std::vector<Instruction> run() {
    if (graph_.is_in_order) return in_order();
    for (const Value value : by_turn_) offer(value);
    while (!ready_.empty()) {
      const int best =
          *std::ranges::max_element(ready_, {}, [&](int t) { return gain(by_turn_[t]); });
      ready_.erase(best);
      take(by_turn_[best]);
    }
    for (const Value value : by_turn_) take(value);
    return order_;
  }

 private:
  std::vector<Instruction> in_order() {
    for (Value value = 0; value < graph_.size(); ++value) {
      if (turn_[value] >= 0 && !is_at_hand(value)) take(value);
    }
    for (const Value value : by_turn_) take(value);
    return order_;
  }

  /// A value that costs nothing until it is used.
  [[nodiscard]] bool is_at_hand(Value value) const { return !graph_[value].is_computed(); }
  [[nodiscard]] bool is_sign(Value value) const { return graph_[value].is_sign(); }
  /// The values that an operation reads from registers or memory.
  [[nodiscard]] std::set<Value> sources(Value value) const {
    std::set<Value> found;
    for (const Value operand : graph_[value].operands) {
      found.insert(graph_.without_sign(operand));
    }
    return found;
  }

  void walk(Value value) {
    if (turn_[value] >= 0) return;
    const Node& node = graph_[value];
    for (const Value operand : node.operands) walk(operand);
    turn_[value] = static_cast<int>(by_turn_.size());
    by_turn_.push_back(value);
    if (node.kind == Node::Kind::load) loads_[plane_of(node.place)].push_back(value);
    if (is_sign(value)) return;
    for (const Value source : sources(value)) {
      users_[source].push_back(value);
      ++uses_left_[source];
    }
  }

  static Place plane_of(Place place) {
    place.offset = {};
    return place;
  }

  void offer(Value value) {
    const auto is_there = [&](Value source) { return is_done_[source] || is_at_hand(source); };
    if (!is_done_[value] && !is_at_hand(value) && std::ranges::all_of(sources(value), is_there)) {
      ready_.insert(turn_[value]);
    }
  }

  [[nodiscard]] int gain(Value value) const {
    int registers = users_[value].empty() ? 0 : -1;
    for (const Value source : sources(value)) {
      const Node::Kind kind = graph_[source].kind;
      if (kind == Node::Kind::constant || kind == Node::Kind::uniform) continue;
      if (is_done_[source] && uses_left_[source] == 1) ++registers;
      if (!is_done_[source] && uses_left_[source] > 1) --registers;
    }
    // New work starts where the walk would start it.
    return std::max(registers, -1);
  }

  void take(Value value) {
    if (is_done_[value]) return;
    for (const Value operand : graph_[value].operands) take(operand);
    is_done_[value] = true;
    order_.push_back({.value = value});
    if (!is_sign(value)) {
      for (const Value source : sources(value)) --uses_left_[source];
    }
    for (const int store : stores_[value]) {
      for (const Value load : loads_[plane_of(graph_.stores[store].place)]) take(load);
      order_.push_back({.store = store});
    }
    for (const Value user : users_[value]) offer(user);
  }

  const Graph& graph_;
  std::vector<int> turn_;  ///< in the walk
  std::vector<Value> by_turn_;
  std::vector<std::vector<Value>> users_;
  std::vector<int> uses_left_;
  std::vector<std::vector<int>> stores_;
  std::map<Place, std::vector<Value>> loads_;
  std::vector<bool> is_done_;
  std::set<int> ready_;  ///< turns
  std::vector<Instruction> order_;
};

}  // namespace

std::vector<Instruction> schedule(const Graph& graph) { return Scheduler(graph).run(); }

int registers_for(const Graph& graph, const std::vector<Instruction>& order) {
  // Backwards: a value takes its register at its last use, and gives it up where it is made.
  std::set<Value> live;
  std::set<Value> carried;  // from one turn of the loop to the next
  std::size_t most = 0;
  const auto use = [&](Value operand) {
    const Value value = graph.without_sign(operand);
    if (graph[value].kind == Node::Kind::uniform) {
      carried.insert(value);
    } else if (graph[value].kind != Node::Kind::constant) {
      live.insert(value);
    }
  };
  for (auto next = order.rbegin(); next != order.rend(); ++next) {
    if (next->store >= 0) {
      use(graph.stores[next->store].value);
    } else if (const Node& node = graph[next->value]; !node.is_sign()) {
      live.erase(next->value);
      std::ranges::for_each(node.operands, use);
      if (node.kind == Node::Kind::shifted) carried.insert(node.operands[0]);
      if (graph.starts_early(next->value)) carried.insert(next->value);
    }
    most = std::max(most, live.size());
  }
  return static_cast<int>(most + carried.size()) + (graph.alarm >= 0 ? 1 : 0);
}

}  // namespace gpmrt::codegen
