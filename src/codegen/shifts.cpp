#include "codegen/shifts.hpp"

#include <optional>
#include <stdexcept>

namespace gpmrt::codegen {

std::set<std::pair<Value, Offset>> moved_along_x(const Graph& graph) {
  const std::vector<bool> is_live = graph.live();
  std::set<std::pair<Value, Offset>> values;
  for (Value value = 0; value < graph.size(); ++value) {
    const Node& node = graph[value];
    const auto [cells, rows, layers] = node.place.offset;
    if (is_live[value] && node.kind == Node::Kind::earlier && cells > 0) {
      values.emplace(node.operands[0], Offset{0, rows, layers});
    }
  }
  return values;
}

Value shifted(Graph& graph, Value value, int cells, int width) {
  if (cells == 0) return value;
  const auto previous = [&](Value now) {
    return graph.add({.kind = Node::Kind::previous, .operands = {now}});
  };
  if (cells >= width) return previous(shifted(graph, value, cells - width, width));
  return graph.add({.kind = Node::Kind::joined,
                    .operands = {previous(value), value},
                    .place = {.offset = {cells}}});
}

Graph reading_whole_vectors(const Graph& step, int width) {
  Graph graph;
  std::vector<Value> renamed;
  // By how many cells each value is now further ahead. Nothing if it is the same along a row.
  std::vector<std::optional<int>> gained;
  const auto agree = [](std::optional<int>& cells, std::optional<int> other) {
    if (cells && other && cells != other) {
      throw std::logic_error("a value of the step did not wait");
    }
    if (other) cells = other;
  };
  for (Value value = 0; value < step.size(); ++value) {
    Node node = step[value];
    std::optional<int> cells;
    for (Value& operand : node.operands) {
      agree(cells, gained[operand]);
      operand = renamed[operand];
    }
    if (node.kind == Node::Kind::load) {
      cells = width - std::exchange(node.place.offset[0], width);
    } else if (node.kind == Node::Kind::earlier) {
      node.place.offset[0] += std::exchange(cells, 0).value_or(0);
    }
    gained.push_back(cells);
    renamed.push_back(graph.add(node));
  }
  std::optional<int> of_results = 0;
  for (const auto& [place, value] : step.stores) {
    agree(of_results, gained[value]);
    graph.stores.push_back({place, renamed[value]});
  }
  if (step.alarm >= 0) graph.alarm = renamed[step.alarm];
  return graph;
}

}  // namespace gpmrt::codegen
