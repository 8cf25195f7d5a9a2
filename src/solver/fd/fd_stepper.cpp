#include "solver/fd/fd_stepper.hpp"

#include <algorithm>

#include "solver/lb/calm_start.hpp"

namespace gpmrt::solver {
namespace {

std::vector<Expr> remembered_values(const model::System& system) {
  std::vector<Expr> values;
  for (const model::Memory& memory : system.memories) values.push_back(memory.value);
  return values;
}

}  // namespace

FdStepper::FdStepper(const Block& block, Faults& faults)
    : block_(block),
      faults_(faults),
      slots_(block.system.macroscopic_slots()),
      computed_inputs_(block.plan.computed_inputs()),
      field_(block.grid,
             (block.plan.levels() + 1) * static_cast<int>(slots_.size() + computed_inputs_.size())),
      levels_(block.plan.levels() + 1),
      memories_(block, remembered_values(block.system), CellFunction::Use::every_step),
      inputs_(block, computed_inputs_, CellFunction::Use::every_step),
      halo_(block.grid, static_cast<int>(slots_.size() + computed_inputs_.size()),
            std::max(2, block.plan.steps_per_exchange * block.plan.reach())),
      tiling_(block.plan.reach(), 1, block.problem.domain.dimensions),
      start_steps_(block.plan.start_steps() + (needs_calm_start(block) ? calming_steps : 0)) {
  int plane = 0;
  for (Level& level : levels_) {
    level.planes = {field_, plane, field_.planes() / static_cast<int>(levels_.size())};
    level.state.field = &field_;
    level.state.plane_of_slot.assign(block.system.slot_count(), -1);
    for (const int slot : slots_) level.state.plane_of_slot[slot] = plane++;
    for (const model::Memory& memory : block.system.memories) {
      level.memories.push_back(level.state.plane(memory.slot));
    }
    for (std::size_t k = 0; k < computed_inputs_.size(); ++k) {
      level.computed.emplace_back(field_, plane++, 1);
    }
  }
  for (int k = 0; k < std::ssize(block.plan.stencils); ++k) {
    stencils_.push_back(make_stencil(block, field_, k));
  }
  if (!block.system.divergences.empty()) {
    divergences_.emplace(block, block.system.divergences, CellFunction::Use::every_step);
  }
  if (!block.problem.real_surfaces().empty()) rim_.emplace(block, faults);
}

int FdStepper::filled_levels() const {
  return static_cast<int>(std::min<Step>(step_ + 1, block_.plan.levels()));
}

void FdStepper::start() {
  starter_ = std::make_unique<LbStepper>(block_, faults_, 1);
  starter_->start();
  record_start_level();
}

void FdStepper::record_start_level() {
  const Rect owned = block_.grid.owned();
  for (const int slot : slots_) state().plane(slot).copy_from(starter_->state().plane(slot), owned);
  compute_inputs(owned, step_);
  unexchanged_levels_ = filled_levels();
  if (step_ < start_steps_) return;
  if (rim_) {
    rim_->adopt(starter_->state(), step_);
    rim_->follow(owned, step_, state());
  }
  starter_.reset();
}

void FdStepper::begin_restore(Step step) {
  step_ = step;
  if (step >= start_steps_) return;
  starter_ = std::make_unique<LbStepper>(block_, faults_, 1);
  starter_->begin_restore(step);
}

void FdStepper::end_restore() {
  for (int age = 0; age < filled_levels(); ++age) compute_inputs(block_.grid.owned(), step_ - age);
  unexchanged_levels_ = filled_levels();
  if (rim_ && !starter_) rim_->follow(block_.grid.owned(), step_, state());
}

std::vector<SavedPlane> FdStepper::saved_planes() const {
  std::vector<SavedPlane> planes = starter_ ? starter_->saved_planes() : std::vector<SavedPlane>();
  const std::vector<std::string>& names = block_.system.slots;
  for (int age = 0; age < filled_levels(); ++age) {
    for (const int slot : slots_) {
      planes.push_back(
          {fmt::format("level_{}/{}", age, names[slot]), level(step_ - age).state.plane(slot)});
    }
  }
  for (int slot = 0; rim_ && !starter_ && slot < block_.system.slot_count(); ++slot) {
    if (state().plane_of_slot[slot] < 0) {
      planes.push_back({"rim/" + names[slot], rim_->state(step_).plane(slot)});
    }
  }
  return planes;
}

void FdStepper::advance(Step steps) {
  for (const Step end = step_ + steps; step_ < end;) {
    if (starter_) {
      starter_->advance(1);
      ++step_;
      record_start_level();
    } else {
      take_steps(static_cast<int>(std::min<Step>(end - step_, block_.plan.steps_per_exchange)));
    }
  }
}

void FdStepper::take_steps(int steps) {
  const int reach = block_.plan.reach();
  const auto update = [&](const std::vector<Rect>& regions) {
    tiling_.cover(regions, [&](int k, const Rect& tile) { update_tile(tile, step_ + k, k); });
  };
  // After a single step, only the newest level lacks its ghosts.
  for (int age = 1; age < unexchanged_levels_; ++age) halo_.exchange(level(step_ - age).planes);
  halo_.begin(level(step_).planes);
  if (rim_) rim_->halo().begin(*rim_->state(step_).field);
  const Rect inner = interior(block_.grid, reach, reach);
  const bool overlap = steps == 1 && !inner.empty();
  if (overlap) {
    for (const Rect& slab : slabs(inner)) update({slab});
  }
  halo_.end(level(step_).planes);
  if (rim_) rim_->halo().end(*rim_->state(step_).field);
  if (overlap) {
    for (const Rect& piece : frame(block_.grid.owned(), inner)) {
      for_each_strip(piece, Tiling::widest,
                     [&](const Rect& strip) { update_tile(strip, step_, 0); });
    }
  } else {
    update(shrinking_regions(block_.grid, steps, reach));
  }
  step_ += steps;
  unexchanged_levels_ = std::min(steps, filled_levels());

  if (divergences_) {
    halo_.exchange(level(step_).planes);
    divergences_->apply(state(), block_.time(step_));
    complete(block_.grid.owned(), step_);
  }
}

void FdStepper::update_tile(const Rect& tile, Step step, int fused) {
  const Level& next = level(step + 1);
  bool finite = true;
  for (int z = tile.z0; z < tile.z1; ++z) {
    for (const auto& stencil : stencils_) {
      finite &= stencil->apply(tile.with(2, z, z + 1), step, fused);
    }
  }
  if (rim_) rim_->advance(tile, step, fused, next.state);
  memories_.store(level(step).state, tile, block_.time(step), next.memories);
  block_.clear_solid(next.planes, tile);
  if (!divergences_) complete(tile, step + 1);
  if (finite) return;
  // A computed input that fails, which names a formula, comes a step before what it spoils.
  tile.for_each_row([&](const Rect& run) {
    for (const grid::Planes& input : level(step).computed) {
      faults_.inspect(input.at(0, run.first()), run, level(step).state, step);
    }
    for (const int slot : slots_) {
      faults_.inspect(next.state.at(slot, run.first()), run, next.state, step + 1);
    }
  });
}

void FdStepper::compute_inputs(const Rect& tile, Step step) {
  inputs_.store(level(step).state, tile, block_.time(step), level(step).computed);
}

void FdStepper::complete(const Rect& tile, Step step) {
  compute_inputs(tile, step);
  if (!computed_inputs_.empty()) block_.clear_solid(level(step).planes, tile);
  if (rim_) rim_->follow(tile, step, level(step).state);
}

std::vector<std::vector<Uptake>> FdStepper::uptakes() {
  return starter_ ? starter_->uptakes() : rim_.value().uptakes(step_);
}

}  // namespace gpmrt::solver
