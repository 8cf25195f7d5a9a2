#include "solver/row_update.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/formula/algebra.hpp"
#include "gpmrt/model/rounding.hpp"

namespace gpmrt::solver {
namespace {

using kernel::row_pitch;

/// The kernel's rates, if S is diagonal and treats x and y alike.
std::optional<kernel::FlowCollision> diagonal_flow(const model::Species& species) {
  if (!species.is_flow() || !species.relaxation->isDiagonal(0)) return std::nullopt;
  std::map<model::RateKind, double> keep;
  for (int k = 0; k < species.lattice.size(); ++k) {
    const double kept = 1 - (*species.relaxation)(k, k);
    if (keep.try_emplace(species.lattice.moments[k].rate, kept).first->second != kept)
      return std::nullopt;
  }
  using enum model::RateKind;
  return kernel::FlowCollision{keep[shear], keep[bulk], keep[third], keep[fourth], {}};
}

/// inverse(M) times some weights of the moments, summing exactly to that of the mass if it is 0
/// or 1.
std::vector<double> population_weights(const model::Lattice& lattice,
                                       const std::vector<double>& moments) {
  std::vector<double> weights(lattice.size());
  std::vector<double*> entries;
  for (int i = 0; i < lattice.size(); ++i) {
    for (int k = 0; k < lattice.size(); ++k)
      weights[i] += lattice.to_populations(i, k) * moments[k];
    entries.push_back(&weights[i]);
  }
  if (moments[0] == 0 || moments[0] == 1) model::make_sum_exact(entries, moments[0]);
  return weights;
}

kernel::PopulationRows offset_rows(const kernel::PopulationRows& rows, std::ptrdiff_t offset) {
  return {rows[0] + offset, rows[1] + offset, rows[2] + offset};
}

}  // namespace

RowUpdate::Part::Part(const Block& block, const model::Species& its_species)
    : species(its_species), boundary(block, its_species) {
  const auto [behind, here, beyond] = species.propagation.shares();
  propagation = {behind,
                 here,
                 beyond,
                 {},
                 static_cast<int>(species.stored.size()),
                 stored_moment_rows(species)};
  for (const model::Velocity& e : species.lattice.velocities)
    propagation.velocities.push_back({e[0], e[1]});
  propagate = block.kernels.propagate(propagation);
}

RowUpdate::RowUpdate(const Block& block, Faults& faults)
    : block_(block),
      faults_(faults),
      inputs_(block, set_up_parts(), CellFunction::Use::every_step) {}

std::vector<Expr> RowUpdate::set_up_parts() {
  std::vector<Expr> inputs;
  const auto copy_to_next_row = [&](Expr value) {
    copied_inputs_.emplace_back(static_cast<int>(inputs.size()),
                                std::ptrdiff_t{collided_rows_++} * row_pitch);
    inputs.push_back(value);
  };
  for (const model::Species& species : block_.system.species) {
    Part& part = parts_.emplace_back(block_, species);
    part.offset = std::ptrdiff_t{collided_rows_} * row_pitch;
    part.first_input = static_cast<int>(inputs.size());
    if (block_.kernels.collide_flow != nullptr && diagonal_flow(species)) {
      set_up_flow(part, inputs);
    } else {
      set_up_combination(part, inputs);
    }
    collided_rows_ += species.lattice.size();
    for (const Expr extra : part.boundary.extras()) copy_to_next_row(extra);
  }
  memories_offset_ = std::ptrdiff_t{collided_rows_} * row_pitch;
  for (const model::Memory& memory : block_.system.memories) copy_to_next_row(memory.value);
  return inputs;
}

void RowUpdate::set_up_flow(Part& part, std::vector<Expr>& inputs) const {
  const model::Vector& acceleration = part.species.acceleration;
  part.flow = diagonal_flow(part.species).value();
  part.collide_flow = block_.kernels.collide_flow(
      part.propagation.stored, !std::ranges::all_of(acceleration, &Expr::is_zero));
  for (std::size_t axis = 0; axis < 2; ++axis) {
    double* group = part.fixed_acceleration.data() + axis * kernel::lanes;
    part.flow.acceleration[axis] = {group, acceleration[axis].is_constant()};
    if (acceleration[axis].is_constant()) {
      std::fill_n(group, kernel::lanes, acceleration[axis].value());
    } else {
      inputs.push_back(acceleration[axis]);
    }
  }
}

void RowUpdate::set_up_combination(Part& part, std::vector<Expr>& inputs) const {
  const model::Lattice& lattice = part.species.lattice;
  const formula::LinearForm form = formula::linear_form(part.species.collided);
  part.combination = {static_cast<int>(form.atoms.size()),
                      lattice.size(),
                      {},
                      population_weights(lattice, form.constant)};
  for (const auto& moments : form.weights) {
    std::ranges::copy(population_weights(lattice, moments),
                      std::back_inserter(part.combination.weights));
  }
  part.combine = block_.kernels.combine(part.combination);
  inputs.insert(inputs.end(), form.atoms.begin(), form.atoms.end());
}

void RowUpdate::prepare(BoundaryData& data, Step step) {
  data.resize(parts_.size());
  for (std::size_t k = 0; k < parts_.size(); ++k)
    parts_[k].boundary.prepare(data[k], step, faults_);
}

void RowUpdate::collide(const StateView& state, const Rect& run, Step step, std::ptrdiff_t ahead,
                        double* collided) {
  // The slack keeps a strip's extra cells from making a piece of their own.
  constexpr int piece = CellFunction::longest_run;
  int x = run.x0;
  for (; run.x1 - x > piece + 2 * kernel::lanes; x += piece)
    collide_piece(state, {x, x + piece, run.y0, run.y1}, step, ahead, collided + (x - run.x0));
  collide_piece(state, {x, run.x1, run.y0, run.y1}, step, ahead, collided + (x - run.x0));
}

void RowUpdate::collide_piece(const StateView& state, const Rect& run, Step step,
                              std::ptrdiff_t ahead, double* collided) {
  const int n = run.width();
  const double* const* inputs = inputs_(state, run.x0, run.y0, n, block_.time(step));
  for (Part& part : parts_) {
    const double* const* own = inputs + part.first_input;
    double* populations = collided + part.offset;
    bool finite = false;
    if (part.collide_flow != nullptr) {
      for (kernel::Operand& component : part.flow.acceleration) {
        if (!component.uniform) component.values = *own++;
      }
      const kernel::MomentRow moments{state.row(part.species.first_slot, run.y0) + run.x0,
                                      state.field->plane_stride(), ahead};
      finite = part.collide_flow(part.flow, moments, populations, n);
    } else {
      finite = part.combine(part.combination, own, 0, populations, row_pitch, n);
    }
    if (finite) continue;
    for (std::ptrdiff_t i = 0; i < part.species.lattice.size(); ++i)
      faults_.inspect(populations + i * row_pitch, run, state, step);
  }
  for (const auto& [input, offset] : copied_inputs_)
    std::copy_n(inputs[input], n, collided + offset);
}

void RowUpdate::propagate(const kernel::PopulationRows& collided, const BoundaryData& data,
                          const Rect& run, const grid::Field& next, std::ptrdiff_t ahead) const {
  auto its_data = data.begin();
  for (const Part& part : parts_) {
    const kernel::PopulationRows rows = offset_rows(collided, part.offset);
    const kernel::MomentRow moments{next.row(part.species.first_slot, run.y0) + run.x0,
                                    next.plane_stride(), ahead};
    part.propagate(part.propagation, rows, moments, run.width());
    if (!part.boundary.empty()) part.boundary.propagate(run, rows, *its_data, moments);
    ++its_data;
  }
  const double* remembered = collided[1] + memories_offset_;
  for (const model::Memory& memory : block_.system.memories) {
    std::copy_n(remembered, run.width(), next.row(memory.slot, run.y0) + run.x0);
    remembered += row_pitch;
  }
  if (block_.problem.has_obstacles()) block_.clear_solid(next, run);
}

bool RowUpdate::touches_boundary(const Rect& run) const {
  return std::ranges::any_of(parts_, [&](const Part& part) { return part.boundary.touches(run); });
}

void RowUpdate::measure(const kernel::PopulationRows& collided, const BoundaryData& data,
                        const Rect& run, std::vector<std::vector<Uptake>>& uptakes) const {
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    parts_[k].boundary.measure(run, offset_rows(collided, parts_[k].offset), data[k], uptakes[k]);
  }
}

}  // namespace gpmrt::solver
