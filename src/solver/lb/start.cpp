#include "solver/lb/start.hpp"

#include "gpmrt/grid/halo.hpp"
#include "gpmrt/model/diagnosis.hpp"
#include "solver/divergence.hpp"

namespace gpmrt::solver {
namespace {

/// Values for some slots, all computed before any is written.
struct Assignments {
  std::vector<Expr> values;
  std::vector<grid::Planes> targets;

  void add(const StateView& state, int slot, Expr value) {
    values.push_back(value);
    targets.push_back(state.plane(slot));
  }
  void apply(const Block& block, const StateView& state) const {
    CellFunction(block, values).store(state, block.grid.owned(), 0, targets);
  }
};

void check_formulas(const Block& block, const StateView& state, Faults& faults) {
  model::Vector checks = model::start_checks(block.problem, block.system.requirements);
  for (Expr& check : checks) check = block.system.in_slots(check);
  CellFunction(block, checks)
      .for_each_fluid(state, 0, [&](const Rect& run, const double* const* values) {
        for (std::size_t k = 0; k < checks.size(); ++k) faults.inspect(values[k], run, state, 0);
      });
  faults.raise();
}

/// M (e.grad f_eq), for the stored moments that are not conserved, each in that moment's slot.
std::vector<model::Divergence> equilibrium_transport(const model::System& system) {
  std::vector<model::Divergence> divergences;
  for (const model::Species& species : system.species) {
    for (int k = species.conserved; k < std::ssize(species.stored); ++k) {
      model::Vector fluxes;
      for (int axis = 0; axis < species.lattice.dimensions; ++axis) {
        using model::operator*;
        fluxes.push_back((model::as_tensor(species.start_transport(axis)) *
                          species.equilibrium)[species.stored[k]]);
      }
      divergences.push_back({species.first_slot + k, fluxes});
    }
  }
  return divergences;
}

}  // namespace

void set_initial_state(const Block& block, const grid::Field& field, Faults& faults) {
  const StateView state(field);
  Assignments conserved;
  for (const model::Species& species : block.system.species) {
    for (int k = 0; k < species.conserved; ++k) {
      conserved.add(state, species.first_slot + k, species.initial[k]);
    }
  }
  for (const model::Memory& memory : block.system.memories) {
    if (memory.initial) conserved.add(state, memory.slot, *memory.initial);
  }
  conserved.apply(block, state);
  check_formulas(block, state, faults);

  // The consistent start adds -dt inverse(S) M (c.grad f_eq); otherwise these slots hold zeros.
  if (block.problem.start == model::Start::consistent) {
    grid::Halo(block.grid, field.planes(), 2).exchange(field);
    DivergenceOperator(block, equilibrium_transport(block.system), CellFunction::Use::rarely)
        .apply(state, 0);
  }
  Assignments others;
  for (const model::Species& species : block.system.species) {
    using model::operator*;
    const model::Vector lag = species.relaxation_times * species.moments();
    for (int k = species.conserved; k < std::ssize(species.stored); ++k) {
      const int moment = species.stored[k];
      others.add(state, species.first_slot + k,
                 species.settled[moment] - species.propagation.a * lag[moment]);
    }
  }
  for (const model::Memory& memory : block.system.memories) {
    if (!memory.initial) others.add(state, memory.slot, memory.value);
  }
  others.apply(block, state);
  block.clear_solid(field, block.grid.owned());
}

}  // namespace gpmrt::solver
