#include "solver/sweeper.hpp"

namespace gpmrt::solver {
namespace {

using kernel::lanes;
using kernel::row_pitch;

constexpr int plain_width = 128;

/// Memory takes longer to answer than a narrow row takes to update.
int rows_ahead(const Rect& run) { return run.width() < 200 ? 2 : 1; }

}  // namespace

Sweeper::Sweeper(const Block& block, RowUpdate& update)
    : block_(block),
      update_(update),
      spread_(block.problem.domain.dimensions - 1),
      ring_(std::size_t{3} * update.collided_rows() * row_pitch),
      last_column_(
          static_cast<std::size_t>(block.grid.owned().height() + 2 * block.grid.ghost_width()) *
          update.collided_rows()),
      overrun_(static_cast<std::size_t>(block.system.slot_count()) * lanes) {}

double* Sweeper::ring_row(int y) const {
  const auto turn = static_cast<unsigned>(y + block_.grid.ghost_width()) % 3;
  return ring_.data() + std::size_t{turn} * update_.collided_rows() * row_pitch + lanes;
}

void Sweeper::collide(const RowUpdate::Pass& pass, const Rect& region, const Rect& run,
                      double* collided) {
  const std::ptrdiff_t rows = update_.collided_rows();
  double* column = last_column_.data() + (run.y0 + block_.grid.ghost_width()) * rows;
  const int before = run.x0 > region.x0 ? 0 : lanes;
  if (before == 0) {
    for (std::ptrdiff_t k = 0; k < rows; ++k) collided[k * row_pitch - 1] = column[k];
  }
  update_.collide(pass, {run.x0 - before, run.x1 + 1, run.y0, run.y1},
                  rows_ahead(run) * pass.from.field->row_stride(), collided - before);
  if (run.x1 < region.x1) {
    for (std::ptrdiff_t k = 0; k < rows; ++k) column[k] = collided[k * row_pitch + run.width() - 1];
  }
}

void Sweeper::advance(const StateView& from, const grid::Field& to, Step step, const Rect& region,
                      const Rect& tile) {
  update_.prepare(boundary_data_, step);
  const RowUpdate::Pass pass{from, step, &to, {tile.x0, tile.x1, region.y0, region.y1}};
  const auto row = [&](int y) { return Rect{tile.x0, tile.x1, y, y + 1}; };
  if (tile.y0 == region.y0) {
    for (int y = tile.y0 - spread_; y < tile.y0 + spread_; ++y) {
      collide(pass, region, row(y), ring_row(y));
    }
  }
  const grid::Planes planes(to);
  std::array rows{ring_row(tile.y0 - spread_), ring_row(tile.y0), ring_row(tile.y0 + spread_)};
  for (int y = tile.y0; y < tile.y1; ++y) {
    collide(pass, region, row(y + spread_), rows[2]);
    // The kernels write whole groups, so keep the cells that follow a shorter one.
    const Rect overrun{tile.x1, tile.x0 + kernel::round_up(tile.width()), y, y + 1};
    if (!overrun.empty()) planes.pack(overrun, overrun_.data());
    update_.propagate({rows[0], rows[1], rows[2]}, boundary_data_, row(y), to,
                      (rows_ahead(tile) + 1) * to.row_stride() + lanes);
    if (!overrun.empty()) planes.unpack(overrun, overrun_.data());
    rows = {rows[1], rows[2], rows[0]};
  }
}

void Sweeper::advance(const StateView& from, const grid::Field& to, Step step, const Rect& region) {
  for_each_strip(region, plain_width,
                 [&](const Rect& strip) { advance(from, to, step, region, strip); });
}

std::vector<std::vector<Uptake>> Sweeper::measure(const StateView& state, Step step) {
  std::vector uptakes(block_.system.species.size(),
                      std::vector<Uptake>(block_.problem.surfaces.size()));
  update_.prepare(boundary_data_, step);
  for_each_strip(block_.grid.owned(), plain_width, [&](const Rect& strip) {
    int next_row = strip.y0 - spread_;  // the first that is not in the ring yet
    for (int y = strip.y0; y < strip.y1; ++y) {
      const Rect run{strip.x0, strip.x1, y, y + 1};
      if (!update_.touches_boundary(run)) continue;
      for (next_row = std::max(next_row, y - spread_); next_row <= y + spread_; ++next_row) {
        collide({state, step}, strip, run.shifted(0, next_row - y), ring_row(next_row));
      }
      update_.measure({ring_row(y - spread_), ring_row(y), ring_row(y + spread_)}, boundary_data_,
                      run, uptakes);
    }
  });
  return uptakes;
}

}  // namespace gpmrt::solver
