#include "solver/lb/generated_sweeper.hpp"

#include <utility>

namespace gpmrt::solver {

GeneratedSweeper::GeneratedSweeper(const Block& block, RowUpdate& update, GeneratedStep& generated,
                                   const grid::Field& field, Lookahead lookahead)
    : block_(block),
      update_(update),
      generated_(generated),
      lookahead_(lookahead),
      known_(block.grid.grown(block.grid.owned(), block.grid.ghost_width())),
      lead_{0, known_.height() > 1 ? 1 : 0, known_.depth() > 1 ? 1 : 0},
      waiting_(generated.new_waiting()),
      ring_(block, update),
      spared_(block.system.slot_count()),
      scratch_(field.spare_row()),
      last_column_(known_.row_count() * block.system.slot_count()),
      old_cell_(block.system.slot_count()),
      old_row_((Tiling::widest_band + 1) * old_cell_.size()) {
  last_row_ = kernel::Buffer(old_row_.size() * known_.depth());
}

void GeneratedSweeper::take_in(const Pass& pass, int y, int z, double* finished) {
  const grid::Field& field = *pass.state.field;
  const Rect run = pass.taken_in.row(y, z);
  if (!pass.skips) lookahead_.prefetch_ends(field, run);
  const std::ptrdiff_t ahead = lookahead_.offset_in(field, pass.taken_in, run);
  if (!generated_.take_in(pass, run, ahead, waiting_, finished)) return;
  if (pass.is_near_boundary) generated_.collide_near_boundary(pass.state, run, ring_.row(y, z));
}

/// As if there were no boundary.
void GeneratedSweeper::propagate(const Pass& pass, const Rect& run) {
  const grid::Field& field = *pass.state.field;
  double* cells = field.at(0, run.first());
  if (lead_ != Cell{}) return take_in(pass, run.y0 + lead_[1], run.z0 + lead_[2], cells);
  // A line finishes itself, and must stay as it is until it has been taken in.
  take_in(pass, run.y0, run.z0, scratch_.data());
  const auto keep = [&](int slot) {
    const std::ptrdiff_t plane = slot * field.plane_stride();
    generated_.for_each_swept(pass, run, [&](const Rect& part) {
      const std::ptrdiff_t first = plane + (part.x0 - run.x0);
      std::copy_n(scratch_.data() + first, part.width(), cells + first);
    });
  };
  for (const model::Species& species : block_.system.species) {
    for (int k = 0; k < std::ssize(species.stored); ++k) keep(species.first_slot + k);
  }
  for (const model::Memory& memory : block_.system.memories) keep(memory.slot);
}

/// Does the cut and solid cells again, where `propagate` has written them.
void GeneratedSweeper::correct(const Pass& pass, const Rect& run) {
  generated_.for_each_swept(pass, run.shifted(lead_), [&](const Rect& incoming) {
    const Rect part = run.with(0, incoming.x0, incoming.x1);
    update_.apply_boundaries(offset_rows(ring_.around(run.y0, run.z0), part.x0 - run.x0),
                             boundary_data_, part, *pass.state.field);
  });
}

void GeneratedSweeper::finish_row(const Pass& pass, const Rect& run) {
  const grid::Field& field = *pass.state.field;
  const std::ptrdiff_t planes = field.planes();
  const std::ptrdiff_t stride = field.plane_stride();
  const bool completes_column = run.x0 > pass.region.x0;
  const bool leaves_column = run.x1 < pass.region.x1;
  double* cells = field.row(0, run.y0, run.z0);
  for (std::ptrdiff_t k = 0; leaves_column && k < planes; ++k) {
    old_cell_[k] = cells[k * stride + run.x1 - 1];
  }

  const Rect groups = pass.taken_in.row(run.y0, run.z0);
  spared_.save(field, run);
  propagate(pass, groups);
  if (pass.is_near_boundary || pass.has_solid) correct(pass, groups);
  spared_.restore(field, run);

  if (!completes_column && !leaves_column) return;
  double* kept = last_column_.data() + known_.row_number(run.y0, run.z0) * planes;
  for (std::ptrdiff_t k = 0; k < planes; ++k, cells += stride) {
    if (completes_column) cells[run.x0 - 1] = kept[k];
    if (leaves_column) kept[k] = std::exchange(cells[run.x1 - 1], old_cell_[k]);
  }
}

void GeneratedSweeper::finish_layer(const Pass& pass, const Rect& layer) {
  const grid::Planes planes(*pass.state.field);
  const int z = layer.z0;
  const Rect changed = layer.with(0, std::max(layer.x0 - 1, pass.region.x0), layer.x1);
  double* kept = last_row_.data() + (z - known_.z0) * old_row_.size();
  if (layer.y0 > pass.region.y0) planes.unpack(changed.row(layer.y0 - 1, z), kept);
  for (const int y : {layer.y0 - 1, layer.y0}) take_in(pass, y, z + 1, scratch_.data());
  const int last = layer.y1 - 1;
  for (int y = layer.y0; y < last; ++y) finish_row(pass, layer.row(y, z));

  const bool leaves_row = layer.y1 < pass.region.y1;
  if (leaves_row) planes.pack(changed.row(last, z), old_row_.data());
  finish_row(pass, layer.row(last, z));
  if (!leaves_row) return;
  planes.pack(changed.row(last, z), kept);
  planes.unpack(changed.row(last, z), old_row_.data());
}

void GeneratedSweeper::advance(const StateView& state, Step step, const Rect& region,
                               const Rect& tile) {
  update_.prepare(boundary_data_, step);
  const Rect taken_in = block_.grid.grown(tile, 1).with(0, tile.x0 & -kernel::lanes, tile.x1);
  const Pass pass{{state, step, block_.time(step), block_.grid.grown(region, 1),
                   generated_.has_solid_stretch(taken_in)},
                  region,
                  taken_in,
                  generated_.near_boundary().count(taken_in.grown(1, 0)) > 0,
                  block_.solid().count(tile) > 0};
  generated_.begin_strip(taken_in.row(tile.y0, tile.z0), pass.time);

  const int dimensions = block_.problem.domain.dimensions;
  const int up = dimensions == 3 ? 2 : 1;
  const int first = tile.first()[up];
  if (first == region.first()[up]) {
    for (codegen::WaitingRows& rows : waiting_) rows.restart(taken_in.height());
    const Rect lead = dimensions == 1 ? Rect{} : taken_in.with(up, first - 1, first + 1);
    lead.for_each_row([&](const Rect& run) { take_in(pass, run.y0, run.z0, scratch_.data()); });
  }
  for (int k = first; k < tile.beyond()[up]; ++k) {
    const Rect slice = tile.with(up, k, k + 1);
    dimensions == 3 ? finish_layer(pass, slice) : finish_row(pass, slice);
  }
}

}  // namespace gpmrt::solver
