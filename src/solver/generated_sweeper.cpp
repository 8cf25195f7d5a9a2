#include "solver/generated_sweeper.hpp"

#include <utility>

namespace gpmrt::solver {

GeneratedSweeper::GeneratedSweeper(const Block& block, Faults& faults, RowUpdate& update,
                                   GeneratedStep& generated, Lookahead lookahead)
    : block_(block),
      faults_(faults),
      update_(update),
      generated_(generated),
      lookahead_(lookahead),
      waiting_(generated.waiting()),
      ring_(block, update),
      spared_(block.system.slot_count()),
      last_column_(
          static_cast<std::size_t>(block.grid.owned().height() + 2 * block.grid.ghost_width()) *
          block.system.slot_count()),
      old_cell_(block.system.slot_count()) {}

void GeneratedSweeper::take_in(const Pass& pass, const Rect& run, double* finished) {
  const grid::Field& field = *pass.state.field;
  lookahead_.prefetch_ends(field, run);
  if (!generated_.take_in(pass.state, run, pass.time, lookahead_.direct_offset(field, run),
                          waiting_.turn(), finished)) {
    const Rect needed = run.grown(1, 0) & pass.needed;
    faults_.inspect(generated_.alarms() + (needed.x0 - run.x0), needed, pass.state, pass.step);
  }
  if (pass.is_near_boundary) generated_.collide_near_boundary(pass.state, run, ring_.row(run.y0));
}

void GeneratedSweeper::finish(const Pass& pass, const Rect& run) {
  const grid::Field& field = *pass.state.field;
  double* cells = field.row(0, run.y0) + run.x0;
  if (generated_.lead() > 0) return take_in(pass, run.shifted(0, generated_.lead()), cells);
  // The run finishes itself, and must stay as it is until it has been taken in.
  take_in(pass, run, scratch_.data());
  const auto keep = [&](int slot) {
    const std::ptrdiff_t plane = slot * field.plane_stride();
    std::copy_n(scratch_.data() + plane, run.width(), cells + plane);
  };
  for (const model::Species& species : block_.system.species) {
    for (int k = 0; k < std::ssize(species.stored); ++k) keep(species.first_slot + k);
  }
  for (const model::Memory& memory : block_.system.memories) keep(memory.slot);
}

void GeneratedSweeper::advance(const StateView& state, Step step, const Rect& region,
                               const Rect& tile) {
  const grid::Field& field = *state.field;
  if (scratch_.data() == nullptr) scratch_ = kernel::Buffer(field.row_stride());
  update_.prepare(boundary_data_, step);
  const int lead = generated_.lead();
  const bool is_near_boundary = generated_.near_boundary().count(tile.grown(kernel::lanes, 1)) > 0;
  const bool has_solid = block_.solid().count(tile) > 0;
  const Pass pass{state, step, block_.time(step), region.grown(1, 1), is_near_boundary};
  const auto row = [&](int y) { return Rect{tile.x0 & -kernel::lanes, tile.x1, y, y + 1}; };
  generated_.begin_strip(row(tile.y0), pass.time);
  if (tile.y0 == region.y0) {
    for (int y = tile.y0 - lead; y < tile.y0 + lead; ++y) take_in(pass, row(y), scratch_.data());
  }

  const bool completes_column = tile.x0 > region.x0;
  const bool leaves_column = tile.x1 < region.x1;
  const std::ptrdiff_t planes = field.planes();
  const std::ptrdiff_t stride = field.plane_stride();
  for (int y = tile.y0; y < tile.y1; ++y) {
    double* cells = field.row(0, y);
    double* kept = last_column_.data() + (y + block_.grid.ghost_width()) * planes;
    for (std::ptrdiff_t k = 0; k < planes; ++k) old_cell_[k] = cells[k * stride + tile.x1 - 1];
    spared_.save(field, tile, y);
    finish(pass, row(y));
    if (is_near_boundary) {
      update_.apply_boundaries(ring_.around(y), boundary_data_, row(y), field);
    } else if (has_solid) {
      block_.clear_solid(field, row(y));
    }
    spared_.restore(field, tile, y);
    for (std::ptrdiff_t k = 0; k < planes; ++k, cells += stride) {
      if (completes_column) cells[tile.x0 - 1] = kept[k];
      if (leaves_column) kept[k] = std::exchange(cells[tile.x1 - 1], old_cell_[k]);
    }
  }
}

}  // namespace gpmrt::solver
