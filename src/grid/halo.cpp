#include "gpmrt/grid/halo.hpp"

#include "gpmrt/grid/runtime.hpp"
#include "grid/petsc.hpp"

namespace gpmrt::grid {
namespace {

using Pair = std::array<int, 2>;

/// The block's own outermost `depth` layers towards `direction`.
Rect edge(const Rect& block, const Pair& direction, int depth) {
  const auto [dx, dy] = direction;
  return {dx > 0 ? block.x1 - depth : 0, dx < 0 ? depth : block.x1, dy > 0 ? block.y1 - depth : 0,
          dy < 0 ? depth : block.y1};
}

/// The number of cells in a neighbour's outbox before those that it sends to this rank.
std::size_t cells_before_ours(const Grid& grid, const Grid::Neighbour& neighbour, int depth) {
  const Pair towards_us{-neighbour.direction[0], -neighbour.direction[1]};
  std::size_t cells = 0;
  for (int k = 0;; ++k) {
    const Pair direction{k % 3 - 1, k / 3 - 1};
    if (direction == towards_us) return cells;
    const auto open = [&](int axis) {
      return direction[axis] == 0 || grid.has_neighbour(neighbour.position, axis, direction[axis]);
    };
    if (k != 4 && open(0) && open(1)) {
      cells += edge(grid.block_at(neighbour.position), direction, depth).size();
    }
  }
}

}  // namespace

struct Halo::Forest {
  Owned<PetscSF, PetscSFDestroy> handle;
};

Halo::Halo(const Grid& grid, int planes, int depth) : grid_(grid), depth_(depth) {
  if (grid.communicator().size() == 1) return;
  std::vector<PetscSFNode> owners;
  for (const Grid::Neighbour& neighbour : grid.neighbours()) {
    const auto [dx, dy] = neighbour.direction;
    sent_.push_back(edge(grid.owned(), neighbour.direction, depth));
    received_.push_back(sent_.back().shifted(dx * depth, dy * depth));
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
    for (int y = known.y0; y < known.y1; ++y) {
      for (int k = 0; k < planes.count; ++k) {
        double* row = planes.row(k, y);
        for (int layer = 0; layer < depth_; ++layer) {
          row[-1 - layer] = row[period - 1 - layer];
          row[period + layer] = row[layer];
        }
      }
    }
    filled = known.grown(depth_, 0);
  }
  if (!wraps(1)) return;
  const int period = known.height();
  for (int layer = 0; layer < depth_; ++layer) {
    for (int k = 0; k < planes.count; ++k) {
      std::copy_n(planes.row(k, period - 1 - layer) + filled.x0, filled.width(),
                  planes.row(k, -1 - layer) + filled.x0);
      std::copy_n(planes.row(k, layer) + filled.x0, filled.width(),
                  planes.row(k, period + layer) + filled.x0);
    }
  }
}

}  // namespace gpmrt::grid
