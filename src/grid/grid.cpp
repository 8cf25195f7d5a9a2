#include "gpmrt/grid/grid.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <optional>

#include "gpmrt/grid/runtime.hpp"
#include "grid/blocks.hpp"
#include "grid/petsc.hpp"

namespace gpmrt::grid {
namespace {

using FixedSplit = std::array<std::optional<int>, 3>;

int most_ranks_along(const model::Domain& domain, int axis, int ghost_width) {
  return std::max(1, domain.cells[axis] / ghost_width);
}

/// The cells on a block's faces. A column of ghosts is scattered in memory, and costs about as much
/// as four rows.
double halo_cost(const model::Domain& domain, const Split& split) {
  constexpr double column_cost = 4;
  const auto side = [&](int axis) { return static_cast<double>(domain.cells[axis]) / split[axis]; };
  return (column_cost * side(1) + side(0)) * side(2) +
         (domain.dimensions == 3 ? side(0) * side(1) : 0);
}

std::optional<Split> cheapest_split(const model::Domain& domain, int ranks, int ghost_width,
                                    const FixedSplit& fixed = {}) {
  const auto most = [&](int axis) { return most_ranks_along(domain, axis, ghost_width); };
  std::optional<Split> best;
  double least = std::numeric_limits<double>::infinity();
  for (int nx = 1; nx <= std::min(ranks, most(0)); ++nx) {
    if (ranks % nx != 0 || fixed[0].value_or(nx) != nx) continue;
    // Of equal ones, that with the most cuts in z, whose faces lie together in memory.
    for (int nz = std::min(ranks / nx, most(2)); nz >= 1; --nz) {
      const int ny = ranks / nx / nz;
      if (nx * ny * nz != ranks || ny > most(1)) continue;
      if (fixed[1].value_or(ny) != ny || fixed[2].value_or(nz) != nz) continue;
      if (const double cost = halo_cost(domain, {nx, ny, nz}); cost < least) {
        least = cost;
        best = {nx, ny, nz};
      }
    }
  }
  return best;
}

}  // namespace

Split choose_split(const model::Domain& domain, int ranks, int ghost_width) {
  const bool has_z = domain.dimensions == 3;
  const FixedSplit fixed{count_option("-da_processors_x"), count_option("-da_processors_y"),
                         has_z ? count_option("-da_processors_z") : std::nullopt};
  if (const auto split = cheapest_split(domain, ranks, ghost_width, fixed)) return *split;
  const std::string cells = fmt::to_string(
      fmt::join(domain.cells.begin(), domain.cells.begin() + domain.dimensions, " x "));
  double blocks = 1;
  for (int axis = 0; axis < 3; ++axis) blocks *= most_ranks_along(domain, axis, ghost_width);
  int fits = static_cast<int>(std::min<double>(ranks, blocks));
  while (!cheapest_split(domain, fits, ghost_width)) --fits;
  if (fits == ranks) {
    throw bad_input(
        "-da_processors_x{} must multiply to the {} ranks, and leave blocks of "
        "the {} cells at least as wide as the stencil's {}. Change them or leave them out",
        has_z ? ", -da_processors_y and -da_processors_z" : " and -da_processors_y", ranks, cells,
        ghost_width);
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
  const auto points = [&](int axis) { return dmda_points(domain.cells[axis], split[axis]); };
  DM dmda = nullptr;
  check(DMDACreate3d(communicator.handle(), boundary(0), boundary(1), boundary(2), DMDA_STENCIL_BOX,
                     points(0), points(1), points(2), split[0], split[1], split[2], 1, 1, nullptr,
                     nullptr, nullptr, &dmda));
  const Owned<DM, DMDestroy> owner(dmda);
  check(DMSetUp(dmda));

  std::array<PetscInt, 3> corner{};
  std::array<const PetscInt*, 3> sizes{};
  check(DMDAGetCorners(dmda, corner.data(), &corner[1], &corner[2], nullptr, nullptr, nullptr));
  check(DMDAGetOwnershipRanges(dmda, sizes.data(), &sizes[1], &sizes[2]));
  for (int axis = 0; axis < 3; ++axis) {
    for (int k = 0, point = 0; k < split[axis]; ++k) {
      const int begin = first_cell(point, points(axis), domain.cells[axis]);
      if (point == corner[axis]) std::tie(position_[axis], origin_[axis]) = std::pair(k, begin);
      point += static_cast<int>(sizes[axis][k]);
      block_sizes_[axis].push_back(first_cell(point, points(axis), domain.cells[axis]) - begin);
    }
  }

  const PetscMPIInt* ranks = nullptr;
  check(DMDAGetNeighbors(dmda, &ranks));
  all_directions.for_each_cell([&](const Cell& direction) {
    if (!touches(*this, position_, direction)) return;
    Cell next = moved(position_, direction);
    for (int axis = 0; axis < 3; ++axis) next[axis] = wrapped(next[axis], split[axis]);
    neighbours_.push_back({ranks[all_directions.cell_number(direction)], direction, next});
  });
}

Rect Grid::within_domain(int layers) const {
  const auto beyond = [&](int axis) { return domain_.periodic[axis] ? layers : 0; };
  const Rect whole = Rect::from(moved({}, origin_, -1), domain_.cells);
  return grown(owned(), layers) & whole.grown(beyond(0), beyond(1), beyond(2));
}

int Grid::global_index(int axis, int local) const {
  const int index = origin_[axis] + local;
  return domain_.periodic[axis] ? wrapped(index, domain_.cells[axis]) : index;
}

Rect Grid::block_at(const Axes<int>& position) const {
  const auto size = [&](int axis) { return block_sizes_[axis][position[axis]]; };
  return Rect::from({}, {size(0), size(1), size(2)});
}

bool Grid::has_neighbour(const Axes<int>& position, int axis, int direction) const {
  const int next = position[axis] + direction;
  return split_[axis] > 1 && (domain_.periodic[axis] || (next >= 0 && next < split_[axis]));
}

}  // namespace gpmrt::grid
