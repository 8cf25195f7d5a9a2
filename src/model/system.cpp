#include "gpmrt/model/system.hpp"

#include <algorithm>

#include "model/laws.hpp"
#include "model/physics.hpp"
#include "model/references.hpp"

namespace gpmrt::model {
namespace {

/// The finite-difference scheme does not keep the stress that tells the shear rate.
void refuse_shear_rate(const Problem& problem) {
  const auto check = [&](const std::string& key, Expr law) {
    if (!uses({law}, problem.shear_rate())) return;
    throw problem.error(key,
                        "shear_rate comes from the stress, which the finite-difference scheme does "
                        "not store. Set scheme.method = \"lb\"");
  };
  for (const KeyedFormula& formula : problem.formulas) check(formula.key, formula.value);
  for (const Integral& integral : problem.integrals) check(integral.key, integral.value);
}

}  // namespace

Vector Species::moments() const {
  Vector m(lattice.size());
  int slot = first_slot;
  for (const int k : stored) m[k] = formula::state(slot++);
  return m;
}

Vector Species::from_raw(Expr density, const Vector& first, const Tensor& second) const {
  Vector raw{density};
  raw.insert(raw.end(), first.begin(), first.end());
  for (const auto [a, b] : tensor_entries(lattice.dimensions)) raw.push_back(second[a][b]);
  return as_tensor(lattice.from_raw) * raw;
}

Matrix Species::start_transport(int axis) const {
  return lattice.flux_matrix(axis) - drift[axis] * Matrix::Identity(lattice.size(), lattice.size());
}

Vector values_of(const std::vector<Observable>& observables) {
  Vector values;
  for (const Observable& observable : observables) values.push_back(observable.value);
  return values;
}

int System::add_slot(const std::string& name) {
  slots.push_back(name);
  return slot_count() - 1;
}

Expr System::in_slots(Expr law) const { return with_variables(law, variables); }

std::vector<int> System::macroscopic_slots() const {
  std::vector<int> result;
  for (const Species& one : species) {
    for (int k = 0; k < one.conserved; ++k) result.push_back(one.first_slot + k);
  }
  for (const Memory& memory : memories) result.push_back(memory.slot);
  for (const Divergence& divergence : divergences) result.push_back(divergence.slot);
  return result;
}

System discretise(const Problem& problem) {
  const Problem stepped = carried(problem);
  System system;
  for (const ScalarEquation& scalar : stepped.scalars()) {
    system.species.push_back(scalar_relaxation(stepped, scalar));
  }
  if (problem.flow) system.species.push_back(flow_relaxation(stepped));
  if (problem.method == Method::finite_difference) refuse_shear_rate(problem);
  for (Species& species : system.species) {
    if (species.lattice.size() > 1) species.propagation = problem.propagation;
    species.first_slot = system.slot_count();
    for (const int k : species.stored) {
      system.add_slot(species.name + "_" + species.lattice.moments[k].name);
    }
  }
  system.variables.resize(problem.variable_count());
  for (const ScalarEquation& scalar : problem.scalars()) {
    system.variables[scalar.index] = formula::state(system.species[scalar.index].first_slot);
    system.observables.push_back({scalar.name, system.variables[scalar.index], scalar.exact});
    std::ranges::copy(scalar_requirements(problem, scalar),
                      std::back_inserter(system.requirements));
  }
  if (problem.flow) add_flow_collision(stepped, system);
  for (const ScalarEquation& scalar : stepped.scalars()) {
    add_scalar_collision(stepped, scalar, system);
  }
  if (problem.flow) add_flow_observables(problem, system);
  if (problem.flow && problem.has_obstacles() && problem.walls == Walls::tight) {
    system.wall_potential = system.add_slot("flow_wall_potential");
  }
  return system;
}

}  // namespace gpmrt::model
