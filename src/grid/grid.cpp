#include "gpmrt/grid/grid.hpp"

#include <malloc.h>
#include <petscdmda.h>

#include <algorithm>
#include <limits>
#include <optional>

#include "gpmrt/grid/runtime.hpp"
#include "grid/petsc.hpp"

namespace gpmrt::grid {
namespace {

using FixedSplit = std::array<std::optional<int>, 2>;

int most_ranks_along(const model::Domain& domain, int axis, int ghost_width) {
  return std::max(1, domain.cells[axis] / ghost_width);
}

std::optional<Split> cheapest_split(const model::Domain& domain, int ranks, int ghost_width,
                                    const FixedSplit& fixed = {}) {
  // A column of ghosts is scattered in memory, and costs about as much as four rows.
  constexpr double column_cost = 4;
  std::optional<Split> best;
  double least = std::numeric_limits<double>::infinity();
  for (int nx = 1; nx <= std::min(ranks, most_ranks_along(domain, 0, ghost_width)); ++nx) {
    const int ny = ranks / nx;
    if (nx * ny != ranks || ny > most_ranks_along(domain, 1, ghost_width)) continue;
    if (fixed[0].value_or(nx) != nx || fixed[1].value_or(ny) != ny) continue;
    const double cost =
        column_cost * domain.cells[1] / ny + static_cast<double>(domain.cells[0]) / nx;
    if (cost < least) {
      least = cost;
      best = {nx, ny};
    }
  }
  return best;
}

/// PETSc keeps even large arrays on the heap, where freed pages stay resident unless trimmed.
PetscErrorCode release(DM* dmda) {
  const PetscErrorCode code = DMDestroy(dmda);
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  return code;
}

}  // namespace

Split choose_split(const model::Domain& domain, int ranks, int ghost_width) {
  const FixedSplit fixed{count_option("-da_processors_x"), count_option("-da_processors_y")};
  if (const auto split = cheapest_split(domain, ranks, ghost_width, fixed)) return *split;
  const std::string cells = domain.dimensions == 1
                                ? fmt::format("{}", domain.cells[0])
                                : fmt::format("{} x {}", domain.cells[0], domain.cells[1]);
  int fits = ranks;
  while (!cheapest_split(domain, fits, ghost_width)) --fits;
  if (fits == ranks) {
    throw bad_input(
        "-da_processors_x and -da_processors_y must multiply to the {} ranks, and leave blocks of "
        "the {} cells at least as wide as the stencil's {}. Change them or leave them out",
        ranks, cells, ghost_width);
  }
  throw bad_input(
      "{} ranks are too many for {} cells: blocks would be narrower than the stencil's {} cells. "
      "The largest rank count that fits is {}; use that, or more cells",
      ranks, cells, ghost_width, fits);
}

Grid::Grid(const Communicator& communicator, const model::Domain& domain, const Split& split,
           int ghost_width)
    : communicator_(communicator), domain_(domain), split_(split), ghost_width_(ghost_width) {
  const auto boundary = [&](int axis) {
    return domain.periodic[axis] && split[axis] > 1 ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  };
  DM dmda = nullptr;
  check(DMDACreate2d(communicator.handle(), boundary(0), boundary(1), DMDA_STENCIL_BOX,
                     domain.cells[0], domain.cells[1], split[0], split[1], 1, ghost_width, nullptr,
                     nullptr, &dmda));
  // Its index tables take 20 bytes a cell, so it is released before the fields are allocated.
  const Owned<DM, release> owner(dmda);
  check(DMSetUp(dmda));

  std::array<PetscInt, 2> corner{};
  std::array<const PetscInt*, 2> sizes{};
  check(DMDAGetCorners(dmda, corner.data(), &corner[1], nullptr, nullptr, nullptr, nullptr));
  check(DMDAGetOwnershipRanges(dmda, sizes.data(), &sizes[1], nullptr));
  for (int axis = 0; axis < 2; ++axis) {
    block_sizes_[axis].assign(sizes[axis], sizes[axis] + split[axis]);
    while (origin_[axis] < corner[axis]) origin_[axis] += block_sizes_[axis][position_[axis]++];
  }

  const PetscMPIInt* ranks = nullptr;
  check(DMDAGetNeighbors(dmda, &ranks));
  for (int k = 0; k < 9; ++k) {
    const int dx = k % 3 - 1;
    const int dy = k / 3 - 1;
    if (k == 4 || (dx != 0 && !has_neighbour(0, dx)) || (dy != 0 && !has_neighbour(1, dy))) {
      continue;
    }
    neighbours_.push_back(
        {ranks[k],
         {dx, dy},
         {wrapped(position_[0] + dx, split[0]), wrapped(position_[1] + dy, split[1])}});
  }
}

Rect Grid::within_domain(int layers) const {
  const int beyond_x = domain_.periodic[0] ? layers : 0;
  const int beyond_y = domain_.periodic[1] ? layers : 0;
  const Rect whole = Rect{0, domain_.cells[0], 0, domain_.cells[1]}.grown(beyond_x, beyond_y);
  return grown(owned(), layers) & whole.shifted(-origin_[0], -origin_[1]);
}

int Grid::global_index(int axis, int local) const {
  const int index = origin_[axis] + local;
  return domain_.periodic[axis] ? wrapped(index, domain_.cells[axis]) : index;
}

Rect Grid::block_at(const std::array<int, 2>& position) const {
  return {0, block_sizes_[0][position[0]], 0, block_sizes_[1][position[1]]};
}

bool Grid::has_neighbour(const std::array<int, 2>& position, int axis, int direction) const {
  const int next = position[axis] + direction;
  return split_[axis] > 1 && (domain_.periodic[axis] || (next >= 0 && next < split_[axis]));
}

}  // namespace gpmrt::grid
