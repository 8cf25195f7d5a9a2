#include "steady/balances.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "gpmrt/formula/algebra.hpp"
#include "model/references.hpp"
#include "steady/solver.hpp"

namespace gpmrt::steady {
namespace {

using model::Condition;
using model::Species;

bool mentions(std::span<const Expr> expressions, Expr variable) {
  return std::ranges::count(formula::parts(expressions), variable) > 0;
}

/// What the collision adds to conserved moment k, once nothing changes from step to step.
Expr steady_gain(const model::System& system, const Species& species, int k) {
  Expr gain = species.collided[k] - species.moments()[k];
  for (const model::Memory& memory : system.memories) {
    const Expr slot = formula::state(memory.slot);
    if (!mentions({&memory.value, 1}, slot)) gain = substitute(gain, slot, memory.value);
  }
  const formula::LinearForm form = formula::linear_form({&gain, 1});
  Expr sum = form.constant[0];
  for (std::size_t n = 0; n < form.atoms.size(); ++n) sum += form.weights[n][0] * form.atoms[n];
  return sum;
}

Balance scalar_balance(const model::Problem& problem, const model::System& system,
                       const Species& species) {
  if (species.lattice.size() == 1) {
    throw NeedsMarching(
        fmt::format("'{}' stays in place, so each cell keeps its own history", species.name));
  }
  using model::operator*;
  using model::operator+;
  const int d = problem.domain.dimensions;
  const double a = species.propagation.a;
  Balance balance;
  balance.slot = species.first_slot;
  balance.species = &species;
  balance.conductivity = model::isotropic(a * a * (species.propagation.beta() - 1), d);
  for (int axis = 0; axis < d; ++axis) {
    for (int other = 0; other < d; ++other) {
      balance.conductivity[axis][other] += a * a * species.relaxation_times[1 + axis][1 + other];
    }
    const model::Vector fluxes =
        model::as_tensor(species.lattice.flux_matrix(axis)) * species.equilibrium;
    balance.diffused.push_back(fluxes[1 + axis]);
    balance.flux.push_back(a * species.flux[axis]);
    balance.velocity.push_back(derivative(balance.flux[axis], balance.variable()));
  }
  balance.gain = steady_gain(system, species, 0);
  const bool moves = !std::ranges::all_of(balance.velocity, &Expr::is_zero);
  balance.edges.resize(problem.patch_count());
  for (const int patch : problem.patches()) {
    const Condition& condition = problem.patch(patch).of(problem.scalar_of(species.name));
    Edge& edge = balance.edges[patch];
    if (condition.kind == Condition::Kind::flux) {
      edge.inflow = problem.dt / problem.domain.dx * system.in_slots(condition.data[0]);
    }
    if (condition.kind == Condition::Kind::value) edge.kind = Edge::Kind::fixed;
    if (condition.kind == Condition::Kind::outflow && moves) edge.kind = Edge::Kind::free;
  }
  return balance;
}

Group flow_balances(const model::Problem& problem, const model::System& system) {
  using model::operator*;
  const Species& species = system.species.back();
  const int d = problem.domain.dimensions;
  Expr viscosity = problem.flow->viscosity;
  for (const model::Observable& observable : system.observables) {
    if (observable.name == "viscosity") viscosity = observable.value;
  }
  viscosity = problem.dt / (problem.domain.dx * problem.domain.dx) * viscosity;

  Group group(1 + d);
  for (int k = 0; k <= d; ++k) {
    Balance& balance = group[k];
    balance.slot = species.first_slot + k;
    balance.species = &species;
    balance.conductivity = model::isotropic(viscosity, d);
    balance.diffused.assign(d, balance.variable());
    balance.velocity = species.propagation.a * species.flux;
    balance.flux = balance.variable() * balance.velocity;
    if (k > 0) {
      const Expr speed = problem.velocity(k - 1);
      const Expr push =
          model::unbalanced_acceleration(*problem.flow)[k - 1] - problem.flow->drag * speed;
      balance.gain = problem.dt / problem.particle_speed() * system.in_slots(push);
      balance.braking = -problem.dt * system.in_slots(derivative(push, speed));
    }
    balance.edges.resize(problem.patch_count());
    for (const int patch : problem.patches()) {
      const Condition::Kind kind = problem.patch(patch).flow.kind;
      Edge& edge = balance.edges[patch];
      if (kind == Condition::Kind::pressure) {
        edge.kind = k == 0 ? Edge::Kind::fixed : Edge::Kind::free;
      } else if (k > 0 && (kind != Condition::Kind::slip || problem.side_of(patch) / 2 == k - 1)) {
        edge.kind = Edge::Kind::fixed;
      }
    }
  }
  return group;
}

bool feeds(const Balance& from, const Balance& to) {
  model::Vector terms = to.diffused;
  terms.push_back(to.gain);
  for (const Edge& edge : to.edges) terms.push_back(edge.inflow);
  return mentions(terms, from.variable());
}

bool are_affine(std::span<const Expr> expressions) {
  using enum formula::Operation;
  const auto varies = [](Expr e) { return e.depends_on(formula::on_state); };
  return std::ranges::all_of(formula::parts(expressions), [&](Expr part) {
    if (!varies(part) || part.is_variable()) return true;
    switch (part.operation()) {
      case add:
      case subtract:
      case negate: return true;
      case multiply: return !varies(part.operand(0)) || !varies(part.operand(1));
      case divide: return !varies(part.operand(1));
      default: return false;
    }
  });
}

}  // namespace

std::vector<Group> find_groups(const model::Problem& problem, const model::System& system) {
  std::vector<Group> groups;
  for (const Species& species : system.species) {
    if (species.is_flow()) {
      groups.push_back(flow_balances(problem, system));
      continue;
    }
    const Balance balance = scalar_balance(problem, system, species);
    Group joined;
    std::erase_if(groups, [&](const Group& group) {
      const bool reacts = std::ranges::any_of(group, [&](const Balance& other) {
        return feeds(other, balance) || feeds(balance, other);
      });
      if (reacts) joined.insert(joined.end(), group.begin(), group.end());
      return reacts;
    });
    joined.push_back(balance);
    groups.push_back(joined);
  }
  return groups;
}

bool is_affine(const model::Problem& problem, const model::System& system) {
  model::Vector all;
  for (const Species& species : system.species) {
    all.insert(all.end(), species.collided.begin(), species.collided.end());
  }
  for (const model::KeyedFormula& formula : problem.formulas) {
    if (formula.use == model::KeyedFormula::Use::surface) all.push_back(formula.value);
  }
  return are_affine(all);
}

const Species& owner_of(const model::System& system, int slot) {
  for (const Species& species : system.species) {
    if (slot < species.first_slot + std::ssize(species.stored)) return species;
  }
  // A scalar's collision may read what the flow remembers, but not the other way round.
  const Expr variable = formula::state(slot);
  const Species& last = system.species.back();
  if (last.is_flow() && mentions(last.collided, variable)) return last;
  for (const Species& species : system.species) {
    if (mentions(species.collided, variable)) return species;
  }
  return last;
}

}  // namespace gpmrt::steady
