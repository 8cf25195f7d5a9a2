#include "solver/lb/lb_stepper.hpp"

#include "solver/lb/calm_start.hpp"
#include "solver/lb/start.hpp"

namespace gpmrt::solver {

LbStepper::LbStepper(const Block& block, Faults& faults, int steps_per_exchange)
    : block_(block),
      faults_(faults),
      field_(block.grid, block.system.slot_count()),
      state_(field_),
      halo_(block.grid, field_.planes(), block.system.divergences.empty() ? steps_per_exchange : 2),
      update_(block, faults,
              block.plan.is_generated ? CellFunction::Use::rarely : CellFunction::Use::every_step),
      tiling_(1, field_.planes(), block.problem.domain.dimensions),
      frame_tiling_(1, 1, block.problem.domain.dimensions),
      calms_start_(needs_calm_start(block)) {
  if (block.plan.is_generated) generated_.emplace(block, faults, update_, field_);
  for (int k = 0; k < steps_per_exchange; ++k) {
    if (generated_) {
      generated_sweepers_.emplace_back(block, update_, *generated_, field_, Lookahead(k));
    }
    if (!generated_ || k == 0) sweepers_.emplace_back(block, update_, Lookahead(k));
  }
  if (!block.system.divergences.empty()) {
    divergences_.emplace(block, block.system.divergences, CellFunction::Use::every_step);
  }
  if (steps_per_exchange == 1) cut_into_pieces();
}

void LbStepper::cut_into_pieces() {
  // Side pieces as wide as a strip cost no more than any other strip.
  const Rect owned = block_.grid.owned();
  Rect inner = interior(
      block_.grid, std::clamp(owned.width() / 3, 1, WidthTuner::widths.front() - kernel::lanes), 1);
  const bool overlaps = !inner.empty() && block_.grid.communicator().size() > 1;
  if (!overlaps) inner = owned;
  std::vector<Rect> rects = slabs(inner);
  const auto inner_count = overlaps ? std::ssize(rects) : 0;
  std::ranges::copy(frame(owned, inner), std::back_inserter(rects));
  for (auto rect = rects.begin(); rect != rects.end(); ++rect) {
    Piece& piece = pieces_.emplace_back();
    piece.cells = *rect;
    piece.is_inner = rect - rects.begin() < inner_count;
    std::size_t cells = 0;
    for (auto later = rect + 1; later != rects.end(); ++later) {
      const Rect seam = *rect & later->grown(1, 1, 1);
      if (!seam.empty()) piece.seams.push_back(seam);
      cells += seam.size();
    }
    piece.old_values = piece.new_values = std::vector<double>(cells * field_.planes());
  }
}

void LbStepper::start() {
  set_initial_state(block_, field_, faults_);
  update_divergences();
}

std::vector<SavedPlane> LbStepper::saved_planes() const {
  std::vector<SavedPlane> planes;
  for (int slot = 0; slot < field_.planes(); ++slot) {
    planes.push_back({"state/" + block_.system.slots[slot], state_.plane(slot)});
  }
  return planes;
}

void LbStepper::advance(Step steps) {
  for (const Step end = step_ + steps; step_ < end;) {
    const bool is_calming = calms_start_ && step_ < calming_steps;
    const Step fusable =
        is_calming ? 1 : std::max(std::ssize(sweepers_), std::ssize(generated_sweepers_));
    const int count = static_cast<int>(std::min(end - step_, fusable));
    if (is_calming && step_ == 1) calm_before_second_step(block_, state_);
    if (pieces_.empty()) {
      take_fused_steps(count);
    } else {
      take_step_in_pieces();
    }
    step_ += count;
    if (is_calming && step_ == 2) calm_after_second_step(block_, state_);
    update_divergences();
  }
}

void LbStepper::take_step_in_pieces() {
  const grid::Planes planes(field_);
  const auto keep = [&](const Piece& piece, std::vector<double>& values) {
    double* to = values.data();
    for (const Rect& seam : piece.seams) to = planes.pack(seam, to);
  };
  const auto put_back = [&](const Piece& piece, const std::vector<double>& values) {
    const double* from = values.data();
    for (const Rect& seam : piece.seams) from = planes.unpack(seam, from);
  };
  halo_.begin(planes);
  bool has_ghosts = false;
  for (Piece& piece : pieces_) {
    if (!piece.is_inner && !std::exchange(has_ghosts, true)) halo_.end(planes);
    keep(piece, piece.old_values);
    Tiling& tiling = piece.cells.width() == pieces_.front().cells.width() ? tiling_ : frame_tiling_;
    tiling.cover({&piece.cells, 1}, [&](int, const Rect& tile) { sweep(0, piece.cells, tile); });
    keep(piece, piece.new_values);
    put_back(piece, piece.old_values);
  }
  if (!has_ghosts) halo_.end(planes);
  for (const Piece& piece : pieces_) put_back(piece, piece.new_values);
}

void LbStepper::take_fused_steps(int steps) {
  halo_.exchange(field_);
  const std::vector<Rect> regions = shrinking_regions(block_.grid, steps, 1);
  tiling_.cover(regions, [&](int k, const Rect& tile) { sweep(k, regions[k], tile); });
}

void LbStepper::sweep(int fused, const Rect& region, const Rect& tile) {
  if (generated_) {
    generated_sweepers_[fused].advance(state_, step_ + fused, region, tile);
  } else {
    sweepers_[fused].advance(state_, field_, step_ + fused, region, tile);
  }
}

void LbStepper::update_divergences() {
  if (!divergences_) return;
  halo_.exchange(field_);
  divergences_->apply(state_, block_.time(step_));
}

std::vector<std::vector<Uptake>> LbStepper::uptakes() {
  halo_.exchange(field_);
  return sweepers_.front().measure(state_, step_);
}

}  // namespace gpmrt::solver
