#include "codegen/schedule.hpp"

#include <algorithm>
#include <map>
#include <random>
#include <set>

namespace gpmrt::codegen {
namespace {

/// The most nodes that all the trials of one search visit.
constexpr int search_effort = 20000;

/// Who needs what within a turn of the loop, whatever the order.
struct Needs {
  explicit Needs(const Graph& graph)
      : operands(graph.size()),
        sources(graph.size()),
        users(graph.size()),
        stores(graph.size()),
        is_carried_on(graph.size()) {
    for (int k = 0; k < std::ssize(graph.stores); ++k) {
      stores[graph.stores[k].value].push_back(k);
      results.push_back(graph.stores[k].value);
    }
    if (graph.alarm >= 0) results.push_back(graph.alarm);
    const std::vector<bool> is_live = graph.live();
    for (Value value = 0; value < graph.size(); ++value) {
      if (is_live[value]) enter(graph, value);
    }
  }

  void enter(const Graph& graph, Value value) {
    const Node& node = graph[value];
    if (node.kind == Node::Kind::constant) ++constants;
    if (node.kind == Node::Kind::load) loads[plane_of(node.place)].push_back(value);
    if (node.kind == Node::Kind::previous) {
      results.push_back(node.operands[0]);
      is_carried_on[graph.without_sign(node.operands[0])] = true;
      return;
    }
    operands[value] = node.operands;
    if (node.is_sign()) return;
    for (const Value operand : node.operands) {
      const Value source = graph.without_sign(operand);
      if (std::ranges::count(sources[value], source) > 0) continue;
      sources[value].push_back(source);
      users[source].push_back(value);
    }
  }

  static Place plane_of(Place place) {
    place.offset = {};
    return place;
  }

  std::vector<Value> results;
  std::vector<std::vector<Value>> operands;
  std::vector<std::vector<Value>> sources;  ///< the same without signs, and each once
  std::vector<std::vector<Value>> users;
  std::vector<std::vector<int>> stores;
  std::vector<bool> is_carried_on;  ///< to the next turn
  std::map<Place, std::vector<Value>> loads;
  int constants = 0;
};

/// Takes, of the operations whose operands are there, one that frees the most registers, and among
/// those the one that a depth-first walk from the results needs first. Loads wait until they are
/// used.
class Scheduler {
 public:
  Scheduler(const Graph& graph, const Needs& needs)
      : graph_(graph), needs_(needs), turn_(graph.size(), -1), is_done_(graph.size()) {
    for (const std::vector<Value>& users : needs.users) uses_left_.push_back(users.size());
    for (const Value result : needs.results) walk(result);
  }

  std::vector<Instruction> run() {
    graph_.is_in_order ? take_in_order() : take_greedily();
    for (const Value value : by_turn_) take(value);
    return order_;
  }

 private:
  void take_in_order() {
    for (Value value = 0; value < graph_.size(); ++value) {
      if (turn_[value] >= 0 && graph_[value].is_computed()) take(value);
    }
  }

  void take_greedily() {
    for (const Value value : by_turn_) offer(value);
    while (!ready_.empty()) {
      const auto best =
          std::ranges::max_element(ready_, {}, [&](int t) { return gain(by_turn_[t]); });
      take(by_turn_[ready_.extract(best).value()]);
    }
  }

  void walk(Value value) {
    if (turn_[value] >= 0) return;
    for (const Value operand : needs_.operands[value]) walk(operand);
    turn_[value] = static_cast<int>(by_turn_.size());
    by_turn_.push_back(value);
  }

  void offer(Value value) {
    const auto is_there = [&](Value v) { return is_done_[v] || !graph_[v].is_computed(); };
    if (!is_done_[value] && graph_[value].is_computed() &&
        std::ranges::all_of(needs_.sources[value], is_there)) {
      ready_.insert(turn_[value]);
    }
  }

  [[nodiscard]] int gain(Value value) const {
    int registers = needs_.users[value].empty() && !needs_.is_carried_on[value] ? 0 : -1;
    for (const Value source : needs_.sources[value]) {
      const Node::Kind kind = graph_[source].kind;
      if (kind == Node::Kind::constant || kind == Node::Kind::uniform) continue;
      const bool is_held = is_done_[source] || kind == Node::Kind::previous;
      const bool is_last = uses_left_[source] == 1 && !needs_.is_carried_on[source];
      if (is_held == is_last) registers += is_last ? 1 : -1;
    }
    // New work starts where the walk would start it.
    return std::max(registers, -1);
  }

  void take(Value value) {
    if (is_done_[value]) return;
    for (const Value operand : needs_.operands[value]) take(operand);
    is_done_[value] = true;
    order_.push_back({.value = value});
    for (const Value source : needs_.sources[value]) --uses_left_[source];
    for (const int store : needs_.stores[value]) {
      const auto loads = needs_.loads.find(Needs::plane_of(graph_.stores[store].place));
      if (loads != needs_.loads.end()) {
        for (const Value load : loads->second) take(load);
      }
      order_.push_back({.store = store});
    }
    for (const Value user : needs_.users[value]) offer(user);
  }

  const Graph& graph_;
  const Needs& needs_;
  std::vector<int> turn_;  ///< in the walk
  std::vector<Value> by_turn_;
  std::vector<std::size_t> uses_left_;
  std::vector<bool> is_done_;
  std::set<int> ready_;  ///< turns
  std::vector<Instruction> order_;
};

/// The registers in use: the most at once, and then the sum of their squares over the turn.
std::pair<int, long> pressure_of(const Graph& graph, const Needs& needs,
                                 const std::vector<Instruction>& order) {
  // Backwards: a value takes its register at its last use, and gives it up where it is made.
  std::vector<bool> is_held = needs.is_carried_on;
  auto held = static_cast<int>(std::ranges::count(is_held, true));
  int always = graph.alarm >= 0 ? 1 : 0;
  const auto use = [&](Value value) {
    const Node::Kind kind = graph[value].kind;
    if (kind == Node::Kind::constant || kind == Node::Kind::uniform || is_held[value]) return;
    is_held[value] = true;
    ++held;
  };
  int most = held;
  long squares = 0;
  for (auto next = order.rbegin(); next != order.rend(); ++next) {
    const Value value = next->value;
    if (value < 0) {
      use(graph.without_sign(graph.stores[next->store].value));
    } else if (graph[value].kind == Node::Kind::uniform || graph.starts_early(value)) {
      ++always;
    }
    // An operation can take one operand from memory, and load another into its result.
    if (value < 0 || graph[value].is_computed()) {
      most = std::max(most, held);
      squares += long{held} * held;
    }
    if (value < 0 || graph[value].kind == Node::Kind::previous) continue;
    if (is_held[value]) --held;
    std::ranges::for_each(needs.sources[value], use);
  }
  return {most + always, squares};
}

}  // namespace

Schedule schedule(const Graph& graph, int registers) {
  Needs needs(graph);
  std::vector<Instruction> best = Scheduler(graph, needs).run();
  auto least = pressure_of(graph, needs, best);
  // Each trial walks the results, and one node's operands, in another order.
  const int trials = graph.is_in_order || needs.results.empty() ? 0 : search_effort / graph.size();
  std::minstd_rand random;
  for (int trial = 0; trial < trials && least.first + needs.constants > registers; ++trial) {
    const auto any_of = [&](auto& items) -> auto& { return items[random() % items.size()]; };
    Value& one = any_of(needs.results);
    Value& other = any_of(needs.results);
    std::vector<Value>& operands = any_of(needs.operands);
    const auto toggle = [&] {
      std::swap(one, other);
      std::ranges::reverse(operands);
    };
    toggle();
    std::vector<Instruction> order = Scheduler(graph, needs).run();
    if (const auto pressure = pressure_of(graph, needs, order); pressure <= least) {
      least = pressure;
      best = std::move(order);
    } else {
      toggle();
    }
  }
  return {best, least.first};
}

}  // namespace gpmrt::codegen
