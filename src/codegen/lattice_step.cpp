#include "codegen/lattice_step.hpp"

#include <algorithm>
#include <map>

#include "codegen/populations.hpp"
#include "codegen/propagation.hpp"

namespace gpmrt::codegen {
namespace {

bool is_slot(Expr part) { return part.is_variable() && part.depends_on(formula::on_state); }

/// Reads the state and the inputs `ahead` cells to the right.
Algebra::Reader cell_reader(Graph& graph, Inputs& inputs, int ahead) {
  return [&graph, &inputs, ahead](Expr part) -> std::optional<Value> {
    if (is_slot(part)) {
      return graph.load({Place::Table::fields, incoming_state, part.index(), {ahead}});
    }
    const std::optional<int> input = inputs.lift(part);
    if (!input) return std::nullopt;
    if (inputs.list()[*input].kind == Input::Kind::row) {
      return graph.uniform({Place::Table::inputs, *input});
    }
    return graph.load({Place::Table::inputs, *input, 0, {ahead}});
  };
}

std::vector<Sum> collided_moments(Algebra& algebra, const model::Species& species) {
  std::vector<Sum> moments;
  for (const Expr moment : species.collided) moments.push_back(algebra.of(moment));
  return moments;
}

void emit_stores(Graph& graph, Algebra& algebra, const std::vector<std::pair<Place, Sum>>& stores) {
  std::vector<Sum> sums;
  for (const auto& store : stores) sums.push_back(store.second);
  const std::vector<Value> values = algebra.emit(sums);
  for (std::size_t k = 0; k < stores.size(); ++k) {
    graph.stores.push_back({stores[k].first, values[k]});
  }
}

Graph step_by(decltype(&gathered) propagate, const model::Species& species,
              std::span<const model::Memory> memories, Inputs& inputs) {
  const Offset lead = lead_of(species);
  Graph graph;
  Algebra algebra(graph, cell_reader(graph, inputs, lead[0]));
  for (const Expr moment : species.moments()) algebra.of(moment);
  const Propagated next = propagate(algebra, species, collided_moments(algebra, species));
  std::vector<std::pair<Place, Sum>> stores;
  int slot = species.first_slot;
  for (const Sum& moment : next.stored) {
    stores.push_back({{Place::Table::fields, results, slot++}, moment});
  }
  for (const model::Memory& memory : memories) {
    stores.push_back({{Place::Table::fields, results, memory.slot},
                      algebra.earlier(algebra.exact(algebra.of(memory.value)), lead)});
  }
  emit_stores(graph, algebra, stores);
  graph.alarm = algebra.emit_alarm(next.alarm);
  return graph;
}

}  // namespace

std::vector<model::Memory> memories_of(const model::System& system, int species) {
  std::map<int, int> first_readers;  // by slot
  for (int k = 0; k < std::ssize(system.species) && !system.memories.empty(); ++k) {
    for (const Expr part : formula::parts(system.species[k].collided)) {
      if (is_slot(part)) first_readers.try_emplace(part.index(), k);
    }
  }
  std::vector<model::Memory> memories;
  for (const model::Memory& memory : system.memories) {
    if (first_readers[memory.slot] == species) memories.push_back(memory);
  }
  return memories;
}

bool is_small_enough(const model::System& system) {
  constexpr std::size_t most_parts = 12000;
  model::Vector expressions;
  for (const model::Species& species : system.species) {
    std::ranges::copy(species.collided, std::back_inserter(expressions));
  }
  for (const model::Memory& memory : system.memories) expressions.push_back(memory.value);
  return formula::parts(expressions).size() <= most_parts;
}

Graph lattice_step(const model::Species& species, std::span<const model::Memory> memories,
                   Inputs& inputs) {
  std::vector<Graph> steps{step_by(&gathered, species, memories, inputs)};
  if (species.lattice.dimensions == 1) return steps.front();
  steps.push_back(step_by(&accumulated, species, memories, inputs));
  steps.push_back(step_by(&filtered, species, memories, inputs));
  constexpr int cost_of_waiting = 3;  // in instructions, for the room that it takes in the cache
  return std::ranges::min(steps, {}, [](const Graph& step) {
    const Count cost = count(step);
    return cost.instructions + cost.moves + cost_of_waiting * cost.waiting;
  });
}

Graph alarms_of(Graph step) {
  step.stores = {{{Place::Table::fields, results}, step.alarm}};
  return step;
}

Graph lattice_collision(const model::Species& species, const model::Vector& extras,
                        Inputs& inputs) {
  Graph graph;
  Algebra algebra(graph, cell_reader(graph, inputs, 0));
  for (const Expr moment : species.moments()) algebra.of(moment);
  std::vector<Sum> rows =
      populations_of(algebra, species.lattice, collided_moments(algebra, species), 1).all;
  for (const Expr extra : extras) rows.push_back(algebra.of(extra));
  std::vector<std::pair<Place, Sum>> stores;
  for (const Sum& row : rows) {
    stores.push_back({{Place::Table::fields, results, static_cast<int>(stores.size())}, row});
  }
  emit_stores(graph, algebra, stores);
  return graph;
}

}  // namespace gpmrt::codegen
