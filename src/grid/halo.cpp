#include "gpmrt/grid/halo.hpp"

#include "gpmrt/grid/runtime.hpp"
#include "grid/blocks.hpp"
#include "grid/petsc.hpp"

namespace gpmrt::grid {
namespace {

/// The block's own outermost `depth` layers towards `direction`.
Rect edge(Rect block, const Cell& direction, int depth) {
  for (int axis = 0; axis < 3; ++axis) {
    const int first = direction[axis] > 0 ? block.beyond()[axis] - depth : 0;
    if (direction[axis] != 0) block = block.with(axis, first, first + depth);
  }
  return block;
}

/// The number of cells in a neighbour's outbox before those that it sends to this rank.
std::size_t cells_before_ours(const Grid& grid, const Grid::Neighbour& neighbour, int depth) {
  const std::size_t ours = all_directions.cell_number(moved({}, neighbour.direction, -1));
  std::size_t cells = 0;
  all_directions.for_each_cell([&](const Cell& direction) {
    if (all_directions.cell_number(direction) < ours &&
        touches(grid, neighbour.position, direction)) {
      cells += edge(grid.block_at(neighbour.position), direction, depth).size();
    }
  });
  return cells;
}

}  // namespace

struct Halo::Forest {
  Owned<PetscSF, PetscSFDestroy> handle;
};

Halo::Halo(const Grid& grid, int planes, int depth) : grid_(grid), depth_(depth) {
  if (grid.communicator().size() == 1) return;
  std::vector<PetscSFNode> owners;
  for (const Grid::Neighbour& neighbour : grid.neighbours()) {
    sent_.push_back(edge(grid.owned(), neighbour.direction, depth));
    received_.push_back(sent_.back().shifted(moved({}, neighbour.direction, depth)));
    const std::size_t first = planes * cells_before_ours(grid, neighbour, depth);
    for (std::size_t k = 0; k < planes * received_.back().size(); ++k) {
      owners.push_back({neighbour.rank, static_cast<PetscInt>(first + k)});
    }
  }
  outbox_.resize(owners.size());
  inbox_.resize(owners.size());

  PetscSF forest = nullptr;
  check(PetscSFCreate(grid.communicator().handle(), &forest));
  forest_ = std::make_unique<Forest>();
  forest_->handle.reset(forest);
  const auto count = static_cast<PetscInt>(owners.size());
  check(PetscSFSetGraph(forest, count, count, nullptr, PETSC_COPY_VALUES, owners.data(),
                        PETSC_COPY_VALUES));
  check(PetscSFSetFromOptions(forest));
  check(PetscSFSetUp(forest));
}

Halo::~Halo() = default;

void Halo::begin(const Planes& planes) {
  const StageTimer timer(Stage::halo);
  if (forest_) {
    double* to = outbox_.data();
    for (const Rect& rect : sent_) to = planes.pack(rect, to);
    check(PetscSFBcastBegin(forest_->handle.get(), MPI_DOUBLE, outbox_.data(), inbox_.data(),
                            MPI_REPLACE));
  }
  wrap(planes, grid_.owned());
}

void Halo::end(const Planes& planes) {
  if (!forest_) return;
  const StageTimer timer(Stage::halo);
  check(PetscSFBcastEnd(forest_->handle.get(), MPI_DOUBLE, outbox_.data(), inbox_.data(),
                        MPI_REPLACE));
  const double* from = inbox_.data();
  for (const Rect& rect : received_) {
    from = planes.unpack(rect, from);
    wrap(planes, rect);
  }
}

void Halo::exchange(const Planes& planes) {
  begin(planes);
  end(planes);
}

/// Repeats `known` along each periodic axis that this rank spans alone.
void Halo::wrap(const Planes& planes, const Rect& known) const {
  const auto wraps = [&](int axis) {
    return axis < grid_.domain().dimensions && grid_.domain().periodic[axis] &&
           grid_.split()[axis] == 1;
  };
  Rect filled = known;
  if (wraps(0)) {
    const int period = known.width();
    known.for_each_row([&](const Rect& run) {
      for (int k = 0; k < planes.count; ++k) {
        double* row = planes.row(k, run.y0, run.z0);
        for (int layer = 0; layer < depth_; ++layer) {
          row[-1 - layer] = row[period - 1 - layer];
          row[period + layer] = row[layer];
        }
      }
    });
    filled = known.grown(depth_, 0, 0);
  }
  for (const int axis : {1, 2}) {
    if (!wraps(axis)) continue;
    const int period = known.counts()[axis];
    const std::ptrdiff_t stride =
        axis == 1 ? planes.field->row_stride() : planes.field->layer_stride();
    const auto repeat = [&](int ghost, int source) {
      filled.with(axis, ghost, ghost + 1).for_each_row([&](const Rect& run) {
        for (int k = 0; k < planes.count; ++k) {
          double* to = planes.at(k, run.first());
          std::copy_n(to + (source - ghost) * stride, run.width(), to);
        }
      });
    };
    for (int layer = 0; layer < depth_; ++layer) {
      repeat(-1 - layer, period - 1 - layer);
      repeat(period + layer, layer);
    }
    filled = filled.with(axis, -depth_, period + depth_);
  }
}

}  // namespace gpmrt::grid
