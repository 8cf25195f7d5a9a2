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

struct Populations {
  std::vector<Sum> all;
  Sum even;  ///< the sum of the pairs' even parts
};

/// f* = inverse(M) m*. Two opposite populations are an even part plus and minus an odd one, and
/// come divided by `divisor`. The one at rest is the mass that they leave, so that no rounded
/// weight makes or loses any.
Populations populations_of(Algebra& algebra, const model::Lattice& lattice,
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
  return {populations, moving};
}

/// The propagation's shares as multiples of the first, rounded so that they add exactly.
std::array<double, 3> relative_shares(const model::Propagation& propagation) {
  const auto [behind, here, beyond] = propagation.shares();
  const double largest = std::max({1.0, std::abs(here / behind), 1 / behind});
  const double quantum = std::ldexp(1.0, std::ilogb(largest) - 52);
  const auto rounded = [&](double share) { return std::round(share / quantum) * quantum; };
  return {1, rounded(here / behind), rounded(beyond / behind)};
}

/// A species' collided populations, and the two ways from them to its next moments.
class Propagation {
 public:
  Propagation(Algebra& algebra, const model::Species& species)
      : algebra_(algebra),
        lattice_(species.lattice),
        lead_(lead_of(species)),
        shares_(relative_shares(species.propagation)),
        divisor_(shares_[0] + (shares_[1] + shares_[2])),
        moments_(collided_moments(algebra, species)),
        populations_(populations_of(algebra, lattice_, moments_, divisor_)) {}

  /// It is finite if the collision is.
  Sum alarm() { return algebra_.alarm(populations_.all, moments_); }

  /// The populations wait until the moment takes them all in. That needs the least arithmetic.
  Sum gathered(int k) {
    Sum moment;
    for (int i = 0; i < lattice_.size(); ++i) {
      const auto from = [&](int links) {
        return algebra_.earlier(populations_.all[i], delay(i, links));
      };
      const Sum arrived =
          is_at_rest(i) ? from(0)
                        : algebra_.exact(from(-1) + shares_[1] * from(0) + shares_[2] * from(1));
      moment = moment + lattice_.to_moments(k, i) * arrived;
    }
    return moment;
  }

  /// Each slice across the last axis adds to running sums of the moment. Only those wait long.
  Sum accumulated(int k) {
    const int up = lattice_.dimensions - 1;
    const auto in_slice = [&](const Sum& value, Offset by) {
      by[up] = 0;
      return algebra_.earlier(value, by);
    };
    Offset one_slice{};
    one_slice[up] = 1;
    Sum total;
    for (int slices = 2; slices >= 0; --slices) {
      total = algebra_.earlier(total, one_slice);
      if (slices == 1) total = total + in_slice(staying(k), lead_);
      for (const int links : {-1, 1}) {
        Sum sent;
        for (int i = 0; i < lattice_.size(); ++i) {
          if (is_at_rest(i) || delay(i, links)[up] != slices) continue;
          sent = sent + lattice_.to_moments(k, i) * in_slice(populations_.all[i], delay(i, links));
        }
        total = total + shares_[1 + links] * algebra_.sealed(sent);
      }
      if (k == 0) total = algebra_.exact(total);
    }
    return total;
  }

 private:
  [[nodiscard]] bool is_at_rest(int i) const { return lattice_.velocities[i] == model::Velocity{}; }
  /// Of the cell that lies some links along velocity i from the one to finish.
  [[nodiscard]] Offset delay(int i, int links) const {
    return moved(lead_, lattice_.velocities[i], -links);
  }

  /// What a cell keeps of its own moment k. For the mass, that is exactly what it does not send.
  Sum staying(int k) {
    const int rest = lattice_.index_of({});
    const Weight share = static_cast<Weight>(shares_[1]) / divisor_;
    Sum resting =
        rest < lattice_.size() ? lattice_.to_moments(k, rest) * populations_.all[rest] : Sum{};
    if (share == 0) return resting;
    if (k > 0) return share * moments_[k] + (1 - share) * resting;
    return algebra_.exact(algebra_.exact(moments_[0]) -
                          2 * (shares_[0] + shares_[2]) * populations_.even);
  }

  Algebra& algebra_;
  const model::Lattice& lattice_;
  Offset lead_;
  std::array<double, 3> shares_;
  double divisor_;
  std::vector<Sum> moments_;
  Populations populations_;
};

void emit_stores(Graph& graph, Algebra& algebra, const std::vector<std::pair<Place, Sum>>& stores) {
  std::vector<Sum> sums;
  for (const auto& store : stores) sums.push_back(store.second);
  const std::vector<Value> values = algebra.emit(sums);
  for (std::size_t k = 0; k < stores.size(); ++k) {
    graph.stores.push_back({stores[k].first, values[k]});
  }
}

Graph step_by(Sum (Propagation::*next_moment)(int), const model::Species& species,
              std::span<const model::Memory> memories, Inputs& inputs) {
  const Offset lead = lead_of(species);
  Graph graph;
  Algebra algebra(graph, cell_reader(graph, inputs, lead[0]));
  for (const Expr moment : species.moments()) algebra.of(moment);
  Propagation propagation(algebra, species);
  std::vector<std::pair<Place, Sum>> stores;
  int slot = species.first_slot;
  for (const int k : species.stored) {
    stores.push_back({{Place::Table::fields, results, slot++}, (propagation.*next_moment)(k)});
  }
  for (const model::Memory& memory : memories) {
    stores.push_back({{Place::Table::fields, results, memory.slot},
                      algebra.earlier(algebra.exact(algebra.of(memory.value)), lead)});
  }
  stores.push_back({{Place::Table::fields, alarms, 0, {lead[0]}}, propagation.alarm()});
  emit_stores(graph, algebra, stores);
  graph.alarm = graph.stores.back().value;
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

Offset lead_of(const model::Species& species) {
  Offset lead{};
  std::fill_n(lead.begin(), species.lattice.dimensions, 1);
  return lead;
}

Graph lattice_step(const model::Species& species, std::span<const model::Memory> memories,
                   Inputs& inputs) {
  Graph gathering = step_by(&Propagation::gathered, species, memories, inputs);
  if (species.lattice.dimensions == 1) return gathering;
  Graph accumulating = step_by(&Propagation::accumulated, species, memories, inputs);
  // A value that waits takes as long as some instructions, as it crowds the cache.
  const auto cost = [](const Count& count) { return count.instructions + 2 * count.waiting; };
  return cost(count(gathering)) <= cost(count(accumulating)) ? gathering : accumulating;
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
