#include "solver/lb/row_update.hpp"

#include <algorithm>

#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::solver {
namespace {

using kernel::row_pitch;

kernel::MomentRow moments_of(const model::Species& species, const grid::Field& field,
                             const Rect& run, std::ptrdiff_t ahead) {
  return {field.at(species.first_slot, run.first()), field.plane_stride(), ahead};
}

}  // namespace

RowUpdate::Part::Part(const Block& block, const model::Species& its_species)
    : species(its_species),
      collision(its_species, block.kernels),
      propagator(its_species, block.kernels),
      boundary(block, its_species) {}

RowUpdate::RowUpdate(const Block& block, Faults& faults, CellFunction::Use use)
    : block_(block), faults_(faults), inputs_(block, set_up_parts(), use) {
  std::vector<SurfaceLaws::Member> members;
  for (const Part& part : parts_) members.emplace_back(&part.boundary, part.offset);
  laws_.emplace(block, members);
}

std::vector<Expr> RowUpdate::set_up_parts() {
  std::vector<Expr> inputs;
  for (const model::Memory& memory : block_.system.memories) {
    const formula::LinearForm form = formula::linear_form({&memory.value, 1});
    kernel::Combination sum{static_cast<int>(form.atoms.size()), 1, {}, form.constant};
    for (const auto& weights : form.weights) sum.weights.push_back(weights[0]);
    renewals_.push_back({memory.slot, static_cast<int>(inputs.size()), sum});
    for (const Expr atom : form.atoms) {
      // Another memory may be renewed first, so this one reads a copy of it.
      const bool is_memory =
          atom.is_variable() && atom.depends_on(formula::on_state) &&
          std::ranges::count(block_.system.memories, atom.index(), &model::Memory::slot) > 0;
      inputs.push_back(is_memory ? Expr::apply(formula::Operation::copy, atom) : atom);
    }
  }
  for (const model::Species& species : block_.system.species) {
    Part& part = parts_.emplace_back(block_, species);
    part.offset = std::ptrdiff_t{collided_rows_} * row_pitch;
    part.first_input = static_cast<int>(inputs.size());
    std::ranges::copy(part.collision.inputs(), std::back_inserter(inputs));
    collided_rows_ += species.lattice.size();
    for (const Expr extra : part.boundary.extras()) {
      extras_.emplace_back(static_cast<int>(inputs.size()),
                           std::ptrdiff_t{collided_rows_++} * row_pitch);
      inputs.push_back(extra);
    }
  }
  has_inputs_ = !inputs.empty();
  return inputs;
}

void RowUpdate::prepare(BoundaryData& data, Step step) {
  data.resize(parts_.size());
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    parts_[k].boundary.prepare(data[k], step, faults_);
  }
}

const double* const* RowUpdate::inputs(const Pass& pass, const Rect& run) {
  return inputs_(pass.from, run, block_.time(pass.step));
}

void RowUpdate::collide(const Pass& pass, const Rect& run, std::ptrdiff_t ahead, double* collided) {
  // The slack keeps a strip's extra cells from making a piece of their own.
  constexpr int piece = CellFunction::longest_run;
  int x = run.x0;
  for (; run.x1 - x > piece + 2 * kernel::lanes; x += piece) {
    collide_piece(pass, run.with(0, x, x + piece), ahead, collided + (x - run.x0));
  }
  collide_piece(pass, run.with(0, x, run.x1), ahead, collided + (x - run.x0));
}

void RowUpdate::collide_piece(const Pass& pass, const Rect& run, std::ptrdiff_t ahead,
                              double* collided) {
  const StateView& state = pass.from;
  const int n = run.width();
  const double* const* inputs = has_inputs_ ? this->inputs(pass, run) : nullptr;
  for (Part& part : parts_) {
    const kernel::MomentRow moments{state.at(part.species.first_slot, run.first()),
                                    state.field->plane_stride(), ahead};
    double* populations = collided + part.offset;
    if (part.collision(moments, inputs + part.first_input, populations, n)) continue;
    // Every kernel's alarm covers these, so the fault that is found does not depend on the strips.
    const Rect needed = run & pass.needed;
    const auto inspect = [&](const double* values) {
      faults_.inspect(values + (needed.x0 - run.x0), needed, state, pass.step);
    };
    inspect(moments.first);
    std::for_each_n(inputs + part.first_input, part.collision.inputs().size(), inspect);
  }
  if (inputs == nullptr) return;
  for (const auto& [input, offset] : extras_) std::copy_n(inputs[input], n, collided + offset);
  renew_memories(inputs, run, pass);
}

void RowUpdate::renew_memories(const double* const* inputs, const Rect& run,
                               const Pass& pass) const {
  const Rect own = run & pass.updated;
  if (own.empty()) return;
  // The kernel writes whole groups, and the cells beside the run's own are another strip's.
  const int first_whole = std::min(kernel::round_up(own.x0), own.x1);
  const int end_whole = std::max(own.x1 & -kernel::lanes, first_whole);
  for (const Renewal& renewal : renewals_) {
    double* row = pass.to->row(renewal.slot, own.y0, own.z0);
    const auto renew = [&](int x, double* to, int n) {
      block_.kernels.combine(renewal.sum, inputs + renewal.first_input, x - run.x0, to, 0, n);
    };
    renew(first_whole, row + first_whole, end_whole - first_whole);
    for (const auto& [from, to] : {std::pair(own.x0, first_whole), std::pair(end_whole, own.x1)}) {
      if (from == to) continue;
      std::array<double, kernel::lanes> group{};
      renew(from, group.data(), to - from);
      for (int x = from; x < to; ++x) row[x] = group[x - from];
    }
  }
}

void RowUpdate::propagate(const NearbyRows& collided, const BoundaryData& data, const Rect& run,
                          const grid::Field& next, std::ptrdiff_t ahead) const {
  for (const Part& part : parts_) {
    part.propagator(offset_rows(collided, part.offset), moments_of(part.species, next, run, ahead),
                    run.width());
  }
  apply_boundaries(collided, data, run, next);
}

void RowUpdate::apply_boundaries(const NearbyRows& collided, const BoundaryData& data,
                                 const Rect& run, const grid::Field& next) const {
  laws_->solve(run, collided, data);
  auto its_data = data.begin();
  for (const Part& part : parts_) {
    if (!part.boundary.empty()) {
      part.boundary.propagate(run, offset_rows(collided, part.offset), *its_data,
                              moments_of(part.species, next, run, 0));
    }
    ++its_data;
  }
  if (block_.problem.has_obstacles()) block_.clear_solid(next, run);
}

bool RowUpdate::touches_boundary(const Rect& run) const {
  return std::ranges::any_of(parts_, [&](const Part& part) { return part.boundary.touches(run); });
}

void RowUpdate::measure(const NearbyRows& collided, const BoundaryData& data, const Rect& run,
                        std::vector<std::vector<Uptake>>& uptakes) const {
  laws_->solve(run, collided, data);
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    parts_[k].boundary.measure(run, offset_rows(collided, parts_[k].offset), data[k], uptakes[k]);
  }
}

}  // namespace gpmrt::solver
