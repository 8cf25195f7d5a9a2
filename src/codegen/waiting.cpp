#include "codegen/waiting.hpp"

#include <algorithm>
#include <cstdint>
#include <map>

namespace gpmrt::codegen {
namespace {

Age age_of(const Node& node) {
  return node.kind == Node::Kind::earlier ? Age{node.place.offset[2], node.place.offset[1]} : Age{};
}

/// The ring that each waiting value needs, with no planes yet.
std::map<Value, Ring> rings_needed(const Graph& graph, const std::vector<bool>& is_live,
                                   bool shifts_are_cheap) {
  std::map<Value, Ring> rings;
  for (Value value = 0; value < graph.size(); ++value) {
    const Age age = age_of(graph[value]);
    if (!is_live[value] || age == Age{}) continue;
    Ring& ring = rings[graph[value].operands[0]];
    if (age > ring.longest) ring = {age};
    if (age == ring.longest && graph[value].place.offset[0] != 0 && !shifts_are_cheap) {
      ring.has_spare = true;
    }
  }
  return rings;
}

template <class Item, class Same>
int position_of(std::vector<Item>& items, const Item& item, const Same& is_same) {
  const auto position = std::ranges::find_if(items, is_same) - items.begin();
  if (position == std::ssize(items)) items.push_back(item);
  return static_cast<int>(position);
}

int cells_behind(const Graph& graph) {
  std::vector<int> behind(graph.size());
  for (Value value = 0; value < graph.size(); ++value) {
    const Node& node = graph[value];
    for (const Value operand : node.operands)
      behind[value] = std::max(behind[value], behind[operand]);
    if (node.kind == Node::Kind::earlier) behind[value] += node.place.offset[0];
  }
  return behind.empty() ? 0 : std::ranges::max(behind);
}

}  // namespace

Waiting plan_waiting(const Graph& graph, bool shifts_are_cheap) {
  Waiting plan;
  plan.cells_behind = cells_behind(graph);
  const std::vector<bool> is_live = graph.live();
  const std::map<Value, Ring> needed = rings_needed(graph, is_live, shifts_are_cheap);
  std::map<Value, std::pair<int, int>> homes;  // a ring and a plane
  const auto place_of = [&](Value value, Age age, int dx) {
    const auto [ring, plane] = homes.at(value);
    if (age == plan.rings[ring].longest && !plan.rings[ring].has_spare) age = {};
    const Tap tap{ring, age};
    const int pointer = position_of(plan.taps, tap, [&](const Tap& other) { return other == tap; });
    return Place{Place::Table::waiting, pointer, plane, {dx}};
  };

  std::vector<Value> renamed(graph.size(), -1);
  for (Value value = 0; value < graph.size(); ++value) {
    if (!is_live[value]) continue;
    Node node = graph[value];
    if (const Age age = age_of(node); age != Age{}) {
      const int cells = node.place.offset[0];
      const int in_registers = shifts_are_cheap ? cells : 0;
      const Value loaded = plan.graph.load(place_of(node.operands[0], age, in_registers - cells));
      renamed[value] = plan.graph.earlier(loaded, {in_registers});
    } else {
      for (Value& operand : node.operands) operand = renamed[operand];
      renamed[value] = plan.graph.add(node);
    }
    if (!needed.contains(value)) continue;
    const Ring& wanted = needed.at(value);
    const int ring = position_of(plan.rings, wanted, [&](const Ring& other) {
      return other.longest == wanted.longest && other.has_spare == wanted.has_spare;
    });
    homes[value] = {ring, plan.rings[ring].planes++};
    plan.graph.stores.push_back({place_of(value, {}, 0), renamed[value]});
  }
  for (const auto& [place, value] : graph.stores)
    plan.graph.stores.push_back({place, renamed[value]});
  if (graph.alarm >= 0) plan.graph.alarm = renamed[graph.alarm];
  return plan;
}

WaitingRows::WaitingRows(const Waiting& waiting, std::ptrdiff_t pitch, int most_rows_per_layer)
    : waiting_(waiting), pitch_(pitch) {
  std::ptrdiff_t size = margin;
  for (const Ring& ring : waiting.rings)
    size += pitch * ring.planes * ring.length(most_rows_per_layer);
  // Huge pages for what would crowd the page tables' cache.
  constexpr std::ptrdiff_t huge_page = (2 << 20) / sizeof(double);
  const bool is_large = size > huge_page / 16;
  buffer_ = is_large
                ? kernel::Buffer((size / huge_page + 2) * huge_page, kernel::Buffer::Pages::huge)
                : kernel::Buffer(size);
  const auto address = reinterpret_cast<std::uintptr_t>(buffer_.data()) / sizeof(double);
  first_ = buffer_.data() + (is_large ? -address % huge_page : 0) + margin;
}

void WaitingRows::restart(int rows_per_layer) {
  std::vector<double*> starts{first_};
  for (const Ring& ring : waiting_.rings) {
    starts.push_back(starts.back() + pitch_ * ring.planes * ring.length(rows_per_layer));
  }
  cycles_.clear();
  pointers_.clear();
  for (const auto& [index, age] : waiting_.taps) {
    const Ring& ring = waiting_.rings[index];
    const int length = ring.length(rows_per_layer);
    const Cycle cycle{starts[index], starts[index + 1], pitch_ * ring.planes};
    cycles_.push_back(cycle);
    pointers_.push_back(cycle.begin + (length - age.calls(rows_per_layer)) % length * cycle.step);
  }
}

}  // namespace gpmrt::codegen
