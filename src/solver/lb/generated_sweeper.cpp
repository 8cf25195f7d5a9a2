#include "solver/lb/generated_sweeper.hpp"

#include <utility>

namespace gpmrt::solver {
namespace {

/// The least rectangle around the cells of a set that lie in `rect`.
Rect bounds_in(const grid::Spans& cells, const Rect& rect) {
  Rect bounds;
  cells.for_each(rect, [&](const Rect& run) {
    if (bounds.empty()) bounds = run;
    bounds = {std::min(bounds.x0, run.x0),
              std::max(bounds.x1, run.x1),
              std::min(bounds.y0, run.y0),
              std::max(bounds.y1, run.y1),
              bounds.z0,
              run.z1};
  });
  return bounds;
}

bool has_row(const Rect& rect, int y, int z) {
  return y >= rect.y0 && y < rect.y1 && z >= rect.z0 && z < rect.z1;
}

}  // namespace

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
      old_row_(std::size_t{Tiling::widest_band + 1} * block.system.slot_count()) {
  last_row_ = kernel::Buffer(old_row_.size() * known_.depth());
}

/// Returns whether there was any.
bool GeneratedSweeper::take_in_parts(const Pass& pass, const Rect& run, std::ptrdiff_t ahead,
                                     double* finished) {
  bool has_part = false;
  generated_.for_each_swept(pass, run, [&](const Rect& part) {
    if (!std::exchange(has_part, true)) generated_.begin_row(pass, run);
    const int offset = part.x0 - run.x0;
    generated_.take_in(pass, part, offset, ahead, waiting_, finished + offset);
  });
  return has_part;
}

[[gnu::always_inline]] inline void GeneratedSweeper::take_in(const Pass& pass, int y, int z,
                                                             double* finished) {
  const grid::Field& field = *pass.state.field;
  const Rect run = pass.taken_in.row(y, z);
  const std::ptrdiff_t ahead = lookahead_.offset_in(field, pass.taken_in, run);
  for (codegen::WaitingRows& rows : waiting_) rows.turn();
  if (!pass.skips) {
    generated_.begin_row(pass, run);
    generated_.take_in(pass, run, 0, ahead, waiting_, finished);
  } else if (!take_in_parts(pass, run, ahead, finished)) {
    return;
  }
  if (has_row(pass.near_boundary, y, z)) {
    generated_.collide_near_boundary(pass.state, run, ring_.row(y, z));
  }
}

/// Puts in place what taking in a line has left in the scratch.
void GeneratedSweeper::keep_line(const Pass& pass, const Rect& run) {
  const grid::Field& field = *pass.state.field;
  const auto keep = [&](int slot) {
    generated_.for_each_swept(pass, run, [&](const Rect& part) {
      const double* first = scratch_.data() + slot * field.plane_stride() + (part.x0 - run.x0);
      std::copy_n(first, part.width(), field.at(slot, part.first()));
    });
  };
  for (const model::Species& species : block_.system.species) {
    for (int k = 0; k < std::ssize(species.stored); ++k) keep(species.first_slot + k);
  }
  for (const model::Memory& memory : block_.system.memories) keep(memory.slot);
}

/// Does the cut and solid cells again, where the kernels have written them.
void GeneratedSweeper::correct(const Pass& pass, const Rect& run) {
  generated_.for_each_swept(pass, run.shifted(lead_), [&](const Rect& incoming) {
    const Rect part = run.with(0, incoming.x0, incoming.x1);
    update_.apply_boundaries(ring_.around(run.y0, run.z0, part.x0 - run.x0), boundary_data_, part,
                             *pass.state.field);
  });
}

/// `finish_rows` between two other strips, with nothing to correct or to spare. A row takes the
/// kernels some hundred nanoseconds, so each instruction here counts.
void GeneratedSweeper::finish_plain_rows(const Pass& pass, const Rect& rows) {
  const grid::Field& field = *pass.state.field;
  const std::ptrdiff_t planes = generated_.planes();
  const std::ptrdiff_t stride = field.plane_stride();
  const std::ptrdiff_t row_stride = field.row_stride();
  const std::ptrdiff_t kept_stride = field.planes();
  double* cells = field.at(0, rows.first());
  double* kept = last_column_.data() + known_.row_number(rows.y0, rows.z0) * kept_stride;
  const std::ptrdiff_t last = rows.width() - 1;
  for (int y = rows.y0; y < rows.y1; ++y, cells += row_stride, kept += kept_stride) {
    const Rect run = pass.taken_in.row(y + lead_[1], rows.z0 + lead_[2]);
    __builtin_prefetch(kept + 2 * kept_stride);
    for (std::ptrdiff_t k = 0; k < planes; ++k) {
      cells[k * stride - 1] = std::exchange(kept[k], cells[k * stride + last]);
    }
    for (codegen::WaitingRows& waiting : waiting_) waiting.turn();
    generated_.begin_row(pass, run);
    generated_.take_in(pass, run, 0, lookahead_.offset_in(field, pass.taken_in, run), waiting_,
                       cells);
    for (std::ptrdiff_t k = 0; k < planes; ++k) std::swap(kept[k], cells[k * stride + last]);
  }
}

/// Some rows of one layer.
void GeneratedSweeper::finish_rows(const Pass& pass, Rect rows) {
  const grid::Field& field = *pass.state.field;
  const std::ptrdiff_t planes = field.planes();
  const std::ptrdiff_t stride = field.plane_stride();
  const bool completes_column = rows.x0 > pass.region.x0;
  const bool leaves_column = rows.x1 < pass.region.x1;
  const bool has_ragged_end = (rows.x0 | rows.x1) % kernel::lanes != 0;
  // A line finishes itself, and must stay as it is until it has been taken in.
  const bool is_line = lead_[1] + lead_[2] == 0;
  if (is_line) take_in(pass, rows.y0, rows.z0, scratch_.data());
  const bool is_plain = !is_line && !pass.skips && pass.near_boundary.empty() && pass.solid.empty();
  if (is_plain && completes_column && leaves_column) return finish_plain_rows(pass, rows);

  const int z = rows.z0;
  double* cells = field.row(0, rows.y0, z);
  double* kept = last_column_.data() + known_.row_number(rows.y0, z) * planes;
  for (int y = rows.y0; y < rows.y1; ++y, cells += field.row_stride(), kept += planes) {
    __builtin_prefetch(kept + 2 * planes);
    double* const before = cells + rows.x0 - 1;
    double* const last = cells + rows.x1 - 1;
    // The other planes change only in cut cells, and would have to come from memory.
    const auto planes_at = [&](int x) -> std::ptrdiff_t {
      const bool is_near = has_row(pass.near_boundary, y, z) && planes > generated_.planes() &&
                           generated_.near_boundary().count(Rect::from({x, y, z})) > 0;
      return is_near ? planes : generated_.planes();
    };
    const std::ptrdiff_t completed = completes_column ? planes_at(rows.x0 - 1) : 0;
    const std::ptrdiff_t left = leaves_column ? planes_at(rows.x1 - 1) : 0;
    for (std::ptrdiff_t k = 0; k < completed; ++k) before[k * stride] = kept[k];
    for (std::ptrdiff_t k = 0; k < left; ++k) kept[k] = last[k * stride];

    if (has_ragged_end) spared_.save(field, rows.row(y, z));
    if (is_line) {
      keep_line(pass, pass.taken_in);
    } else {
      take_in(pass, y + lead_[1], z + lead_[2], cells + pass.taken_in.x0);
    }
    if (has_row(pass.near_boundary, y, z) || has_row(pass.solid, y, z)) {
      correct(pass, pass.taken_in.row(y, z));
    }
    if (has_ragged_end) spared_.restore(field, rows.row(y, z));

    for (std::ptrdiff_t k = 0; k < left; ++k) std::swap(kept[k], last[k * stride]);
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
  finish_rows(pass, layer.with(1, layer.y0, last));

  const bool leaves_row = layer.y1 < pass.region.y1;
  if (leaves_row) planes.pack(changed.row(last, z), old_row_.data());
  finish_rows(pass, layer.row(last, z));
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
                  bounds_in(generated_.near_boundary(), taken_in.grown(1, 0)),
                  bounds_in(block_.solid(), tile)};
  generated_.begin_strip(taken_in.row(tile.y0, tile.z0), pass.time);

  const int dimensions = block_.problem.domain.dimensions;
  const int up = dimensions == 3 ? 2 : 1;
  const int first = tile.first()[up];
  if (first == region.first()[up]) {
    GeneratedStep::restart(waiting_, taken_in);
    const Rect lead = dimensions == 1 ? Rect{} : taken_in.with(up, first - 1, first + 1);
    lead.for_each_row([&](const Rect& run) { take_in(pass, run.y0, run.z0, scratch_.data()); });
  }
  if (dimensions < 3) return finish_rows(pass, tile);
  for (int z = tile.z0; z < tile.z1; ++z) finish_layer(pass, tile.with(2, z, z + 1));
}

}  // namespace gpmrt::solver
