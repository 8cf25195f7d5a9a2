#include "gpmrt/model/system.hpp"

#include "model/physics.hpp"
#include "model/references.hpp"

namespace gpmrt::model {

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
  if (problem.scalar) system.species.push_back(scalar_relaxation(stepped));
  if (problem.flow) system.species.push_back(flow_relaxation(stepped));
  for (Species& species : system.species) {
    species.propagation = problem.propagation;
    species.first_slot = system.slot_count();
    for (const int k : species.stored) {
      system.add_slot(species.name + "_" + species.lattice.moments[k].name);
    }
  }
  if (problem.flow) {  // first, as it may carry the scalar
    add_flow_collision(stepped, system);
    system.observables = flow_observables(problem, system.species.back());
  }
  if (problem.scalar) {
    system.requirements = scalar_requirements(problem);
    add_scalar_collision(stepped, system);
    system.observables.insert(system.observables.begin(),
                              {"phi", formula::phi(), problem.scalar->exact});
  }
  if (problem.flow && problem.has_obstacles() && problem.walls == Walls::tight) {
    system.wall_potential = system.add_slot("flow_wall_potential");
  }
  return system;
}

}  // namespace gpmrt::model
