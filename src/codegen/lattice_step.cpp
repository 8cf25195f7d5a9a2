#include "codegen/lattice_step.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "codegen/algebra.hpp"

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

/// f* = inverse(M) m*. Two opposite populations are an even part plus and minus an odd one, and
/// come divided by `divisor`. The one at rest is the mass that they leave, so that no rounded
/// weight makes or loses any.
std::vector<Sum> populations_of(Algebra& algebra, const model::Lattice& lattice,
                                const std::vector<Sum>& moments, double divisor) {
  const int rest = lattice.index_of({});
  std::vector<Sum> populations(lattice.size());
  Sum moving;
  for (int i = 0; i < lattice.size(); ++i) {
    const int opposite = lattice.opposite(i);
    if (opposite <= i) continue;
    Sum even;
    Sum odd;
    for (int k = 0; k < lattice.size(); ++k) {
      const Weight along = lattice.to_populations(i, k);
      const Weight against = lattice.to_populations(opposite, k);
      even = even + (along + against) / (2 * divisor) * moments[k];
      odd = odd + (along - against) / (2 * divisor) * moments[k];
    }
    even = algebra.exact(even);
    odd = algebra.sealed(odd);
    populations[i] = algebra.exact(even + odd);
    populations[opposite] = algebra.exact(even - odd);
    moving = moving + even;
  }
  if (rest < lattice.size()) {
    populations[rest] = algebra.exact(algebra.exact(moments[0]) - 2 * divisor * moving);
  }
  return populations;
}

/// The propagation's shares as multiples of the first, rounded so that they add exactly.
std::array<double, 3> relative_shares(const model::Propagation& propagation) {
  const auto [behind, here, beyond] = propagation.shares();
  const double largest = std::max({1.0, std::abs(here / behind), 1 / behind});
  const double quantum = std::ldexp(1.0, std::ilogb(largest) - 52);
  const auto rounded = [&](double share) { return std::round(share / behind / quantum) * quantum; };
  return {1, rounded(here), rounded(beyond)};
}

/// Adds the stores of a species' next moments. Returns a sum that is finite if its collision is.
Sum add_species(Algebra& algebra, const model::Species& species, const Offset& lead,
                std::vector<std::pair<Place, Sum>>& stores) {
  const model::Lattice& lattice = species.lattice;
  const std::array<double, 3> shares = relative_shares(species.propagation);
  const std::vector<Sum> moments = collided_moments(algebra, species);
  const std::vector<Sum> collided =
      populations_of(algebra, lattice, moments, shares[0] + (shares[1] + shares[2]));

  std::vector<Sum> propagated;
  for (int i = 0; i < lattice.size(); ++i) {
    const model::Velocity& e = lattice.velocities[i];
    const auto from = [&](int links) {
      return algebra.earlier(
          collided[i], {lead[0] - links * e[0], lead[1] - links * e[1], lead[2] - links * e[2]});
    };
    propagated.push_back(e == model::Velocity{}
                             ? from(0)
                             : algebra.exact(from(-1) + shares[1] * from(0) + shares[2] * from(1)));
  }
  int slot = species.first_slot;
  for (const int k : species.stored) {
    Sum moment;
    for (int i = 0; i < lattice.size(); ++i) {
      moment = moment + lattice.to_moments(k, i) * propagated[i];
    }
    stores.push_back({{Place::Table::fields, results, slot++}, moment});
  }
  return algebra.alarm(collided, moments);
}

void emit_stores(Graph& graph, Algebra& algebra, const std::vector<std::pair<Place, Sum>>& stores) {
  std::vector<Sum> sums;
  for (const auto& store : stores) sums.push_back(store.second);
  const std::vector<Value> values = algebra.emit(sums);
  for (std::size_t k = 0; k < stores.size(); ++k) {
    graph.stores.push_back({stores[k].first, values[k]});
  }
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

Offset lead_of(const model::Species& species) {
  Offset lead{};
  std::fill_n(lead.begin(), species.lattice.dimensions, 1);
  return lead;
}

Graph lattice_step(const model::Species& species, std::span<const model::Memory> memories,
                   Inputs& inputs) {
  const Offset lead = lead_of(species);
  Graph graph;
  Algebra algebra(graph, cell_reader(graph, inputs, lead[0]));
  for (const Expr moment : species.moments()) algebra.of(moment);
  std::vector<std::pair<Place, Sum>> stores;
  const Sum alarm = add_species(algebra, species, lead, stores);
  for (const model::Memory& memory : memories) {
    stores.push_back({{Place::Table::fields, results, memory.slot},
                      algebra.earlier(algebra.exact(algebra.of(memory.value)), lead)});
  }
  stores.push_back({{Place::Table::fields, alarms, 0, {lead[0]}}, alarm});
  emit_stores(graph, algebra, stores);
  graph.alarm = graph.stores.back().value;
  return graph;
}

Graph lattice_collision(const model::Species& species, const model::Vector& extras,
                        Inputs& inputs) {
  Graph graph;
  Algebra algebra(graph, cell_reader(graph, inputs, 0));
  for (const Expr moment : species.moments()) algebra.of(moment);
  std::vector<Sum> rows =
      populations_of(algebra, species.lattice, collided_moments(algebra, species), 1);
  for (const Expr extra : extras) rows.push_back(algebra.of(extra));
  std::vector<std::pair<Place, Sum>> stores;
  for (const Sum& row : rows) {
    stores.push_back({{Place::Table::fields, results, static_cast<int>(stores.size())}, row});
  }
  emit_stores(graph, algebra, stores);
  return graph;
}

}  // namespace gpmrt::codegen
