#include "codegen/waiting.hpp"

#include <algorithm>
#include <cstdint>
#include <map>

#include "codegen/shifts.hpp"
#include "codegen/stages.hpp"

namespace gpmrt::codegen {
namespace {

Age age_of(const Node& node) { return {node.place.offset[2], node.place.offset[1]}; }

template <class Item, class Same>
int position_of(std::vector<Item>& items, const Item& item, const Same& is_same) {
  const auto position = std::ranges::find_if(items, is_same) - items.begin();
  if (position == std::ssize(items)) items.push_back(item);
  return static_cast<int>(position);
}

class WaitingPlanner {
 public:
  WaitingPlanner(const Graph& graph, const Target& target, Shifts shifts)
      : graph_(graph),
        target_(target),
        is_live_(graph.live()),
        shifts_any_(shifts != Shifts::none),
        stage_of_(assign_stages(graph, target, shifts_any_)),
        last_(std::ranges::max(stage_of_)) {
    plan_.shifts = shifts;
    plan_.warming_stages = count_warming_stages();
    if (!shifts_any_) last_ = std::max(last_, plan_.warming_stages);
    plan_.stages.resize(last_ + 1);
    for (Graph& stage : plan_.stages) stage.is_in_order = graph.is_in_order;
  }

  Waiting plan() {
    give_out_rings();
    for (Value value = 0; value < graph_.size(); ++value) {
      if (is_live_[value] && graph_[value].is_computed()) in_stage(value, stage_of_[value]);
      if (homes_.contains(value)) keep(value, in_ring(value, {}));
    }
    for (const auto& [place, value] : graph_.stores) {
      const int stage = stage_of(Store{place, value});
      const Value stored = in_stage(value, stage);
      plan_.stages[stage].stores.push_back({place, stored});
    }
    if (graph_.alarm >= 0) {
      const int stage = stage_of_[graph_.without_sign(graph_.alarm)];
      plan_.stages[stage].alarm = in_stage(graph_.alarm, stage);
    }
    for (const Graph& stage : plan_.stages) {
      plan_.schedules.push_back(schedule(stage, target_.registers));
    }
    return plan_;
  }

 private:
  /// Up to the last one that makes what is looked back at, or that listens to those cells.
  [[nodiscard]] int count_warming_stages() const {
    int last = -1;
    for (const auto& [source, delay] : moved_along_x(graph_)) {
      last = std::max(last, shifts_any_ ? last_ : stage_of_[source]);
    }
    if (last >= 0 && graph_.alarm >= 0) {
      last = std::max(last, stage_of_[graph_.without_sign(graph_.alarm)]);
    }
    return last + 1;
  }

  [[nodiscard]] int stage_of(const Store& store) const {
    const Value value = graph_.without_sign(store.value);
    const int first = shifts_any_ ? 0 : plan_.warming_stages;
    return graph_[value].is_computed() ? std::max(stage_of_[value], first) : last_;
  }

  /// The last stage that uses each value.
  [[nodiscard]] std::vector<int> last_uses() const {
    std::vector<int> last(graph_.size());
    const auto use = [&](Value value, int stage) {
      int& known = last[graph_.without_sign(value)];
      known = std::max(known, stage);
    };
    for (const Store& store : graph_.stores) use(store.value, stage_of(store));
    for (Value value = 0; value < graph_.size(); ++value) {
      for (const Value operand : graph_[value].operands) use(operand, stage_of_[value]);
    }
    return last;
  }

  void give_out_rings() {
    const std::vector<int> last = last_uses();
    std::map<Value, Ring> needed;
    for (Value value = 0; value < graph_.size(); ++value) {
      const Node& node = graph_[value];
      if (!is_live_[value] || !node.has_waited()) continue;
      Ring& ring = needed[node.operands[0]];
      if (age_of(node) > ring.longest) ring = {age_of(node)};
      if (age_of(node) < ring.longest) continue;
      const int cells = plan_.shifts == Shifts::all ? 0 : node.place.offset[0];
      const bool is_later = last[value] > stage_of_[node.operands[0]];
      if (is_later || cells > 0) {
        ring.slack =
            std::max(ring.slack, kernel::round_up(cells + target_.width + (is_later ? piece : 0)));
      }
    }
    // Fewer rings take fewer pointers, and a little slack costs next to nothing.
    for (const auto& [value, wanted] : needed) {
      const int ring = position_of(plan_.rings, wanted, [&wanted = wanted](const Ring& other) {
        return other.longest == wanted.longest && (other.slack > piece) == (wanted.slack > piece);
      });
      plan_.rings[ring].slack = std::max(plan_.rings[ring].slack, wanted.slack);
      homes_[value] = {ring, plan_.rings[ring].planes++};
    }
  }

  Place in_ring(Value value, Age age) {
    const auto [ring, plane] = homes_.at(value);
    if (age == plan_.rings[ring].longest && plan_.rings[ring].slack == 0) age = {};
    const Tap tap{ring, age};
    const int pointer =
        position_of(plan_.taps, tap, [&](const Tap& other) { return other == tap; });
    return {Place::Table::waiting, pointer, plane};
  }

  void keep(Value value, const Place& place) {
    const Value stored = in_stage(value, stage_of_[value]);
    plan_.stages[stage_of_[value]].stores.push_back({place, stored});
  }

  /// Where the later stages find a value of this row.
  Place in_row(Value value) {
    if (graph_[value].reads_field()) return graph_[value].place;
    if (homes_.contains(value)) return in_ring(value, {});
    const auto [entry, is_new] = scratch_planes_.try_emplace(value, plan_.scratch_planes);
    const Place place{Place::Table::scratch, 0, entry->second};
    if (!is_new) return place;
    ++plan_.scratch_planes;
    keep(value, place);
    return place;
  }

  Value fetch_earlier(const Node& node, int stage) {
    const Value source = node.operands[0];
    const int cells = node.place.offset[0];
    if (!node.has_waited() && graph_[source].kind == Node::Kind::uniform) {
      return in_stage(source, stage);
    }
    plan_.look_back = std::max(plan_.look_back, cells);
    Graph& graph = plan_.stages[stage];
    if (node.has_waited() ? plan_.shifts == Shifts::all : shifts_any_) {
      const Value here =
          node.has_waited() ? graph.load(in_ring(source, age_of(node))) : in_stage(source, stage);
      return shifted(graph, here, cells, target_.width);
    }
    Place place = node.has_waited() ? in_ring(source, age_of(node)) : in_row(source);
    place.offset[0] -= cells;
    return graph.load(place);
  }

  Value in_stage(Value value, int stage) {
    if (const auto found = renamed_.find({value, stage}); found != renamed_.end()) {
      return found->second;
    }
    Node node = graph_[value];
    if (node.kind == Node::Kind::earlier) return fetch_earlier(node, stage);
    if (node.is_computed() && stage_of_[value] < stage) {
      node = {.kind = Node::Kind::load, .place = in_row(value)};
    }
    for (Value& operand : node.operands) operand = in_stage(operand, stage);
    return renamed_[{value, stage}] = plan_.stages[stage].add(node);
  }

  const Graph& graph_;
  const Target& target_;
  std::vector<bool> is_live_;
  bool shifts_any_;
  std::vector<int> stage_of_;
  int last_;
  Waiting plan_;
  std::map<Value, std::pair<int, int>> homes_;  ///< a ring and a plane
  std::map<Value, int> scratch_planes_;
  std::map<std::pair<Value, int>, Value> renamed_;  ///< by value and stage
};

}  // namespace

Waiting plan_waiting(const Graph& graph, const Target& target, Shifts shifts) {
  // A load that straddles two cache lines is slow, and with the widest vectors each one would.
  // Narrower ones have too few registers to shift by more than a vector.
  const bool reads_ahead = shifts == Shifts::none || target.width == kernel::lanes;
  if (!reads_ahead || moved_along_x(graph).empty()) {
    return WaitingPlanner(graph, target, shifts).plan();
  }
  return WaitingPlanner(reading_whole_vectors(graph, target.width), target, shifts).plan();
}

Waiting plan_waiting(const Graph& graph, const Target& target) {
  const auto moved = moved_along_x(graph);
  if (moved.empty()) return plan_waiting(graph, target, Shifts::all);
  for (const Shifts shifts : {Shifts::all, Shifts::of_same_row}) {
    // Each holds a register throughout, so with many there is no need to try.
    const auto shifted = std::ranges::count_if(
        moved, [&](const auto& use) { return shifts == Shifts::all || use.second == Offset{}; });
    if (3 * shifted > target.registers) continue;
    Waiting plan = plan_waiting(graph, target, shifts);
    const int needed = std::ranges::max(plan.schedules, {}, &Schedule::registers).registers;
    // Some must be left for constants. And between stages, values go through memory in any case.
    const bool pays = shifts == Shifts::all || plan.stages.size() == 1;
    if (pays && 8 * needed < 7 * target.registers) return plan;
  }
  return plan_waiting(graph, target, Shifts::none);
}

WaitingRows::WaitingRows(const Waiting& waiting, const WaitingLayout& largest)
    : waiting_(waiting), largest_(largest) {
  std::ptrdiff_t size = margin;
  for (const Ring& ring : waiting.rings) size += ring.planes * ring.plane_stride(largest);
  // Huge pages for what would crowd the page tables' cache.
  constexpr std::ptrdiff_t huge_page = (2 << 20) / sizeof(double);
  const bool is_large = size > huge_page / 2;
  buffer_ = is_large
                ? kernel::Buffer((size / huge_page + 2) * huge_page, kernel::Buffer::Pages::huge)
                : kernel::Buffer(size);
  const auto address = reinterpret_cast<std::uintptr_t>(buffer_.data()) / sizeof(double);
  first_ = buffer_.data() + (is_large ? -address % huge_page : 0) + margin;
}

void WaitingRows::restart(const WaitingLayout& layout) {
  pitch_ = layout.pitch;
  std::vector<double*> starts{first_};
  for (const Ring& ring : waiting_.rings) {
    starts.push_back(starts.back() + ring.planes * ring.plane_stride(largest_));
  }
  cycles_.clear();
  pointers_.clear();
  for (const auto& [index, age] : waiting_.taps) {
    const std::ptrdiff_t around = waiting_.rings[index].circumference(layout);
    cycles_.push_back({starts[index] + around - pitch_, around});
    pointers_.push_back(starts[index] +
                        (around - age.calls(layout.rows_per_layer) * pitch_) % around);
  }
}

}  // namespace gpmrt::codegen
