#include "codegen/stages.hpp"

#include <algorithm>
#include <map>

namespace gpmrt::codegen {
namespace {

/// The operations of a stage, each after its operands.
using Stage = std::vector<Value>;

/// What gives an operand in the same row, whatever its sign and its x.
Value source_of(const Graph& graph, Value operand) {
  const Value value = graph.without_sign(operand);
  const Node& node = graph[value];
  return node.kind == Node::Kind::earlier && !node.has_waited() ? node.operands[0] : value;
}

/// The fewest stages. A value that waits is computed as early as it can be, and all else as late.
std::vector<Stage> necessary_stages(const Graph& graph, bool shifts) {
  const std::vector<bool> is_live = graph.live();
  std::vector<int> earliest(graph.size());
  int last = 0;
  for (Value value = 0; value < graph.size(); ++value) {
    const Node& node = graph[value];
    if (!is_live[value] || node.has_waited()) continue;
    for (const Value operand : node.operands) {
      earliest[value] = std::max(earliest[value], earliest[operand]);
    }
    if (!shifts && node.kind == Node::Kind::earlier && !graph[node.operands[0]].reads_field()) {
      ++earliest[value];
    }
    last = std::max(last, earliest[value]);
  }
  std::vector<int> latest(graph.size(), last);
  if (graph.alarm >= 0) latest[graph.alarm] = earliest[graph.alarm];
  std::vector<Stage> stages(last + 1);
  for (Value value = graph.size() - 1; value >= 0; --value) {
    if (!is_live[value]) continue;
    const bool waits = graph[value].kind == Node::Kind::earlier;
    for (const Value operand : graph[value].operands) {
      latest[operand] = std::min(latest[operand], waits ? earliest[operand] : latest[value]);
    }
    if (graph[value].is_computed()) stages[latest[value]].push_back(value);
  }
  for (Stage& stage : stages) std::ranges::reverse(stage);
  return stages;
}

/// About how many cycles a turn of a stage loses while its operations wait for each other. By
/// Little's law, that is the sum of their waits over the number that can wait at once.
double cycles_lost(const Graph& graph, const Stage& stage, int window) {
  std::map<Value, int> ready;
  double waits = 0;
  for (const Value value : stage) {
    int start = 0;
    for (const Value operand : graph[value].operands) {
      const auto found = ready.find(source_of(graph, operand));
      if (found != ready.end()) start = std::max(start, found->second);
    }
    ready[value] = start + graph.cycles(value);
    waits += start;
  }
  return waits / window;
}

/// The values of `early` that `late` reads.
std::ptrdiff_t handed_on(const Graph& graph, const Stage& early, const Stage& late) {
  std::vector<bool> is_read(graph.size());
  for (const Value value : late) {
    for (const Value operand : graph[value].operands) is_read[source_of(graph, operand)] = true;
  }
  return std::ranges::count_if(early, [&](Value value) { return is_read[value]; });
}

/// Appends the stage, cut wherever that saves more cycles than the stores and loads take.
void append_cut(const Graph& graph, const Stage& stage, int window, std::vector<Stage>& stages) {
  constexpr double cycles_to_hand_on = 2;
  constexpr double least_gain = 4;
  constexpr int most_trials = 24;
  // The longest chain that follows each operation.
  std::vector<int> height(graph.size());
  int tallest = 0;
  for (auto value = stage.rbegin(); value != stage.rend(); ++value) {
    tallest = std::max(tallest, height[*value]);
    for (const Value operand : graph[*value].operands) {
      int& its = height[source_of(graph, operand)];
      its = std::max(its, height[*value] + graph.cycles(*value));
    }
  }
  const double whole = cycles_lost(graph, stage, window);
  double best_gain = least_gain;
  std::array<Stage, 2> best;
  for (int cut = tallest; cut > 0; cut -= std::max(4, tallest / most_trials)) {
    std::array<Stage, 2> halves;
    for (const Value value : stage) halves[height[value] >= cut ? 0 : 1].push_back(value);
    const double gain =
        whole - cycles_lost(graph, halves[0], window) - cycles_lost(graph, halves[1], window) -
        cycles_to_hand_on * static_cast<double>(handed_on(graph, halves[0], halves[1]));
    if (gain <= best_gain) continue;
    best_gain = gain;
    best = halves;
  }
  if (best[0].empty()) return stages.push_back(stage);
  for (const Stage& half : best) append_cut(graph, half, window, stages);
}

}  // namespace

std::vector<int> assign_stages(const Graph& graph, const Target& target, bool shifts) {
  std::vector<int> stage_of(graph.size());
  if (graph.is_in_order) return stage_of;
  std::vector<Stage> stages;
  for (const Stage& stage : necessary_stages(graph, shifts)) {
    append_cut(graph, stage, target.window, stages);
  }
  for (int k = 0; k < std::ssize(stages); ++k) {
    for (const Value value : stages[k]) stage_of[value] = k;
  }
  return stage_of;
}

}  // namespace gpmrt::codegen
