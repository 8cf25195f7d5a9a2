#include "solver/sweeper.hpp"

namespace gpmrt::solver {
namespace {

using kernel::lanes;
using kernel::row_pitch;

constexpr int plain_width = 128;

}  // namespace

Sweeper::Sweeper(const Block& block, RowUpdate& update, Lookahead lookahead)
    : block_(block),
      update_(update),
      lookahead_(lookahead),
      ring_(block, update),
      last_column_(
          static_cast<std::size_t>(block.grid.owned().height() + 2 * block.grid.ghost_width()) *
          update.collided_rows()),
      spared_(block.system.slot_count()) {}

void Sweeper::collide(const RowUpdate::Pass& pass, const Rect& region, const Rect& run) {
  lookahead_.prefetch_ends(*pass.from.field, run);
  double* collided = ring_.row(run.y0);
  const std::ptrdiff_t rows = update_.collided_rows();
  double* column = last_column_.data() + (run.y0 + block_.grid.ghost_width()) * rows;
  const int before = run.x0 == region.x0 ? lanes : 0;
  if (run.x0 > region.x0) {
    for (std::ptrdiff_t k = 0; k < rows; ++k) collided[k * row_pitch - 1] = column[k];
  }
  update_.collide(pass, {run.x0 - before, run.x1 + 1, run.y0, run.y1},
                  lookahead_.offset(*pass.from.field, run), collided - before);
  if (run.x1 < region.x1) {
    for (std::ptrdiff_t k = 0; k < rows; ++k) column[k] = collided[k * row_pitch + run.width() - 1];
  }
}

void Sweeper::advance(const StateView& from, const grid::Field& to, Step step, const Rect& region,
                      const Rect& tile) {
  update_.prepare(boundary_data_, step);
  const RowUpdate::Pass pass{
      from, step, region.grown(1, 1), &to, {tile.x0, tile.x1, region.y0, region.y1}};
  const auto row = [&](int y) { return Rect{tile.x0 & -lanes, tile.x1, y, y + 1}; };
  const int spread = ring_.spread();
  if (tile.y0 == region.y0) {
    for (int y = tile.y0 - spread; y < tile.y0 + spread; ++y) collide(pass, region, row(y));
  }
  for (int y = tile.y0; y < tile.y1; ++y) {
    collide(pass, region, row(y + spread));
    spared_.save(to, tile, y);
    update_.propagate(ring_.around(y), boundary_data_, row(y), to, lookahead_.offset(to, tile, 1));
    spared_.restore(to, tile, y);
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
    int next_row = strip.y0 - ring_.spread();  // the first that is not in the ring yet
    for (int y = strip.y0; y < strip.y1; ++y) {
      const Rect run{strip.x0, strip.x1, y, y + 1};
      if (!update_.touches_boundary(run)) continue;
      for (next_row = std::max(next_row, y - ring_.spread()); next_row <= y + ring_.spread();
           ++next_row) {
        collide({state, step, strip.grown(1, 1)}, strip, run.shifted(0, next_row - y));
      }
      update_.measure(ring_.around(y), boundary_data_, run, uptakes);
    }
  });
  return uptakes;
}

}  // namespace gpmrt::solver
