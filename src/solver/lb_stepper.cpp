#include "solver/lb_stepper.hpp"

#include "solver/start.hpp"

namespace gpmrt::solver {

LbStepper::LbStepper(const Block& block, Faults& faults, int steps_per_exchange)
    : block_(block),
      faults_(faults),
      field_(block.grid, block.system.slot_count()),
      state_(field_),
      halo_(block.grid, field_.planes(), block.system.divergences.empty() ? steps_per_exchange : 2),
      update_(block, faults),
      tiling_(1) {
  for (int k = 0; k < steps_per_exchange; ++k) sweepers_.emplace_back(block, update_);
  if (!block.system.divergences.empty()) {
    divergences_.emplace(block, block.system.divergences, CellFunction::Use::every_step);
  }
  if (steps_per_exchange == 1) cut_into_pieces();
}

void LbStepper::cut_into_pieces() {
  // Side pieces as wide as a strip cost no more than any other strip.
  const Rect owned = block_.grid.owned();
  const Rect inner =
      interior(block_.grid, std::clamp(owned.width() / 3, 1, Tiling::widths[2] - kernel::lanes), 1);
  if (inner.empty() || inner == owned) return;
  std::vector<Rect> rects = frame(owned, inner);
  rects.insert(rects.begin(), inner);
  for (auto rect = rects.begin(); rect != rects.end(); ++rect) {
    Piece& piece = pieces_.emplace_back();
    piece.cells = *rect;
    std::size_t cells = 0;
    for (auto later = rect + 1; later != rects.end(); ++later) {
      const Rect seam = *rect & later->grown(1, 1);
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
    const int count = static_cast<int>(std::min<Step>(end - step_, std::ssize(sweepers_)));
    if (pieces_.empty()) {
      take_fused_steps(count);
    } else {
      take_overlapped_step();
    }
    step_ += count;
    update_divergences();
  }
}

void LbStepper::take_overlapped_step() {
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
  for (Piece& piece : pieces_) {
    keep(piece, piece.old_values);
    piece.tiling.cover({&piece.cells, 1}, [&](int, const Rect& tile) {
      sweepers_.front().advance(state_, field_, step_, piece.cells, tile);
    });
    keep(piece, piece.new_values);
    put_back(piece, piece.old_values);
    if (&piece == &pieces_.front()) halo_.end(planes);
  }
  for (const Piece& piece : pieces_) put_back(piece, piece.new_values);
}

void LbStepper::take_fused_steps(int steps) {
  halo_.exchange(field_);
  const std::vector<Rect> regions = shrinking_regions(block_.grid, steps, 1);
  tiling_.cover(regions, [&](int k, const Rect& tile) {
    sweepers_[k].advance(state_, field_, step_ + k, regions[k], tile);
  });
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
