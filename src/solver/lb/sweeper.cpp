#include "solver/lb/sweeper.hpp"

namespace gpmrt::solver {
namespace {

using kernel::lanes;
using kernel::row_pitch;

/// The room for one quantity of a band's last row, with the cells at its ends.
constexpr std::ptrdiff_t kept_row = Tiling::widest_band + lanes;

}  // namespace

Sweeper::Sweeper(const Block& block, RowUpdate& update, Lookahead lookahead)
    : block_(block),
      update_(update),
      lookahead_(lookahead),
      ring_(block, update),
      known_(block.grid.grown(block.grid.owned(), block.grid.ghost_width())),
      last_column_(known_.row_count() * update.collided_rows()),
      last_row_(kept_row * known_.depth() * update.collided_rows()),
      spared_(block.system.slot_count()) {}

void Sweeper::collide(const RowUpdate::Pass& pass, const Rect& region, const Rect& run,
                      bool leaves_column) {
  lookahead_.prefetch_ends(*pass.from.field, run);
  double* collided = ring_.row(run.y0, run.z0);
  const std::ptrdiff_t rows = update_.collided_rows();
  double* column = last_column_.data() + known_.row_number(run.y0, run.z0) * rows;
  if (run.x0 > region.x0) {
    for (std::ptrdiff_t k = 0; k < rows; ++k) collided[k * row_pitch - 1] = column[k];
  }
  const int before = run.x0 == region.x0 ? lanes : 0;
  block_.stepped().for_each(run.with(0, run.x0 - before, run.x1 + 1), [&](const Rect& part) {
    update_.collide(pass, part, lookahead_.offset(*pass.from.field, run),
                    collided + (part.x0 - run.x0));
  });
  if (run.x1 < region.x1 && leaves_column) {
    for (std::ptrdiff_t k = 0; k < rows; ++k) column[k] = collided[k * row_pitch + run.width() - 1];
  }
}

void Sweeper::collide_layer(const RowUpdate::Pass& pass, const Rect& region, const Rect& layer) {
  const std::ptrdiff_t rows = update_.collided_rows();
  double* kept = last_row_.data() + (layer.z0 - known_.z0) * rows * kept_row;
  const bool follows = layer.y0 > region.y0;
  const bool leads = layer.y1 < region.y1;
  for (std::ptrdiff_t k = 0; follows && k < rows; ++k) {
    std::copy_n(kept + k * kept_row, layer.width() + 2,
                ring_.row(layer.y0 - 1, layer.z0) + k * row_pitch - 1);
  }
  for (int y = follows ? layer.y0 : layer.y0 - 1; y <= layer.y1; ++y) {
    collide(pass, region, layer.row(y, layer.z0), y < layer.y1 || !leads);
  }
  for (std::ptrdiff_t k = 0; leads && k < rows; ++k) {
    std::copy_n(ring_.row(layer.y1 - 1, layer.z0) + k * row_pitch - 1, layer.width() + 2,
                kept + k * kept_row);
  }
}

void Sweeper::propagate(const grid::Field& to, const Rect& run) {
  const NearbyRows rows = ring_.around(run.y0, run.z0);
  const int x0 = run.x0 & -lanes;
  spared_.save(to, run);
  block_.stepped().for_each(run.with(0, x0, run.x1), [&](const Rect& part) {
    update_.propagate(offset_rows(rows, part.x0 - x0), boundary_data_, part, to,
                      lookahead_.offset(to, run, 1));
  });
  spared_.restore(to, run);
}

void Sweeper::advance(const StateView& from, const grid::Field& to, Step step, const Rect& region,
                      const Rect& tile) {
  update_.prepare(boundary_data_, step);
  const int up = block_.problem.domain.dimensions == 3 ? 2 : 1;
  const RowUpdate::Pass pass{from, step, block_.grid.grown(region, 1), &to,
                             tile.with(up, region.first()[up], region.beyond()[up])};
  const auto collide_slice = [&](int k) {
    const Rect slice = tile.with(0, tile.x0 & -lanes, tile.x1).with(up, k, k + 1);
    up == 2 ? collide_layer(pass, region, slice) : collide(pass, region, slice, true);
  };
  const int first = tile.first()[up];
  const int spread = -ring_.steps().first()[up];
  if (first == region.first()[up]) {
    for (int k = first - spread; k < first + spread; ++k) collide_slice(k);
  }
  for (int k = first; k < tile.beyond()[up]; ++k) {
    collide_slice(k + spread);
    tile.with(up, k, k + 1).for_each_row([&](const Rect& run) { propagate(to, run); });
  }
}

void Sweeper::advance(const StateView& from, const grid::Field& to, Step step, const Rect& region) {
  for_each_tile(region, block_.problem.domain.dimensions,
                [&](const Rect& tile) { advance(from, to, step, region, tile); });
}

std::vector<std::vector<Uptake>> Sweeper::measure(const StateView& state, Step step) {
  std::vector uptakes(block_.system.species.size(),
                      std::vector<Uptake>(block_.problem.surfaces.size()));
  update_.prepare(boundary_data_, step);
  for_each_tile(block_.grid.owned(), block_.problem.domain.dimensions, [&](const Rect& tile) {
    std::vector<Rect> held(ring_.place_count());
    tile.for_each_row([&](const Rect& run) {
      if (!update_.touches_boundary(run)) return;
      block_.grid.grown(run, 1).with(0, run.x0, run.x1).for_each_row([&](const Rect& near) {
        if (std::exchange(held[ring_.place(near.y0, near.z0)], near) == near) return;
        collide({state, step, block_.grid.grown(tile, 1)}, tile, near, false);
      });
      update_.measure(ring_.around(run.y0, run.z0), boundary_data_, run, uptakes);
    });
  });
  return uptakes;
}

}  // namespace gpmrt::solver
