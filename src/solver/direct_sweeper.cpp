#include "solver/direct_sweeper.hpp"

namespace gpmrt::solver {

DirectSweeper::DirectSweeper(const Block& block, RowUpdate& update, const DirectStep& direct,
                             Lookahead lookahead)
    : block_(block),
      update_(update),
      direct_(direct),
      lookahead_(lookahead),
      ring_(block, update),
      spared_(block.system.slot_count()),
      carried_(std::size_t{kernel::carried_rows} * kernel::row_pitch),
      last_column_(
          static_cast<std::size_t>(block.grid.owned().height() + 2 * block.grid.ghost_width()) *
          block.system.slot_count()) {}

// NOLINTNEXTLINE(readability-non-const-parameter): the kernel writes the finished row
void DirectSweeper::take_in(const RowUpdate::Pass& pass, const Rect& row, double* finished) {
  const grid::Field& field = *pass.from.field;
  lookahead_.prefetch_ends(field, row);
  const Rect read{row.x0 - kernel::lanes, row.x1 + 1, row.y0, row.y1};
  const double* const* inputs = direct_.has_inputs ? update_.inputs(pass, read) : nullptr;
  const kernel::DirectRow rows{field.row(0, row.y0) + row.x0,
                               finished,
                               field.plane_stride(),
                               lookahead_.direct_offset(field, row),
                               carried_.data() + kernel::lanes,
                               turn_++};
  if (!direct_.take(inputs + update_.parts().front().first_input, rows, row.width())) {
    update_.collide(pass, read, 0, scratch_.data());  // which finds the fault
  } else if (inputs != nullptr) {
    update_.renew_memories(inputs, read, pass);
  }
}

void DirectSweeper::collide_near_boundary(const RowUpdate::Pass& pass, const Rect& row) {
  direct_.near_boundary.for_each(row.grown(1, 0), [&](const Rect& run) {
    update_.collide({pass.from, pass.step, pass.needed}, run, 0,
                    ring_.row(run.y0, 0) + (run.x0 - row.x0));
  });
}

void DirectSweeper::advance(const StateView& state, Step step, const Rect& region,
                            const Rect& tile) {
  const grid::Field& field = *state.field;
  if (scratch_.data() == nullptr) {
    scratch_ = kernel::Buffer(std::max<std::size_t>(
        field.row_stride(), std::size_t{kernel::row_pitch} * update_.collided_rows()));
  }
  update_.prepare(boundary_data_, step);
  const bool completes_column = tile.x0 > region.x0;
  const bool leaves_column = tile.x1 < region.x1;
  const Rect completed{tile.x0 - (completes_column ? 1 : 0), tile.x1 - (leaves_column ? 1 : 0),
                       region.y0, region.y1};
  const RowUpdate::Pass pass{state, step, region.grown(1, 1), &field, completed};
  const int x0 = tile.x0 & -kernel::lanes;
  const auto row = [&](int y) { return Rect{x0, tile.x1, y, y + 1}; };
  const auto incoming = [&](int y) { return row(std::min(y, region.y1)); };
  if (tile.y0 == region.y0) {
    collide_near_boundary(pass, row(tile.y0 - 1));
    collide_near_boundary(pass, row(tile.y0));
    for (int y = tile.y0 - 1; y < tile.y0 + direct_.lead; ++y) {
      take_in(pass, incoming(y), scratch_.data());
    }
  }

  const bool is_near_boundary = direct_.near_boundary.count(tile.grown(kernel::lanes, 1)) > 0;
  const bool has_solid = block_.solid().count(tile) > 0;
  // A flow's other slot is its wall potential. A scalar's memories are renewed apart.
  const RowUpdate::Part& part = update_.parts().front();
  const std::ptrdiff_t planes =
      part.species.is_flow() ? field.planes() : part.propagator.in_plane().stored;
  const std::ptrdiff_t stride = field.plane_stride();
  for (int y = tile.y0; y < tile.y1; ++y) {
    if (is_near_boundary) collide_near_boundary(pass, row(y + 1));
    double* cells = field.row(0, y);
    double* kept = last_column_.data() + (y + block_.grid.ghost_width()) * planes;
    std::array<double, 10> old_moments{};
    for (std::ptrdiff_t k = 0; k < planes; ++k) old_moments[k] = cells[k * stride + tile.x1 - 1];
    spared_.save(field, tile.row(y, 0));
    take_in(pass, incoming(y + direct_.lead), cells + x0);
    if (is_near_boundary) {
      update_.apply_boundaries(ring_.around(y, 0), boundary_data_, row(y), field);
    } else if (has_solid) {
      block_.clear_solid(field, row(y));
    }
    spared_.restore(field, tile.row(y, 0));
    for (std::ptrdiff_t k = 0; k < planes; ++k, cells += stride) {
      if (completes_column) cells[tile.x0 - 1] = kept[k];
      if (leaves_column) kept[k] = std::exchange(cells[tile.x1 - 1], old_moments[k]);
    }
  }
}

}  // namespace gpmrt::solver
