#include "steady/regions.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace gpmrt::steady {
namespace {

/// Calls `visit(cell, place)` for each open link.
template <class Visit>
void for_each_link(const Mesh& mesh, Links links, const Visit& visit) {
  for (int cell = 0; cell < mesh.size(); ++cell) {
    const int place = mesh.place(cell);
    for (Links left = mesh.open(place) & links; left != 0; left &= left - 1) {
      visit(cell, place + mesh.offset(std::countr_zero(left)));
    }
  }
}

}  // namespace

Regions::Regions(const Mesh& mesh, Links links) : region_of_(mesh.size()) {
  // First the pieces within this rank, by union and find.
  std::vector<int> cell_at(mesh.place_count(), -1);
  for (int cell = 0; cell < mesh.size(); ++cell) cell_at[mesh.place(cell)] = cell;
  std::vector<int> parent(mesh.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int cell) {
    while (parent[cell] != cell) cell = parent[cell] = parent[parent[cell]];
    return cell;
  };
  std::vector<std::array<int, 2>> to_ghosts;
  for_each_link(mesh, links, [&](int cell, int place) {
    if (cell_at[place] < 0) {
      to_ghosts.push_back({cell, place});
    } else if (cell_at[place] < cell) {
      const auto [low, high] = std::minmax({root(cell), root(cell_at[place])});
      parent[high] = low;
    }
  });
  int pieces = 0;
  for (int cell = 0; cell < mesh.size(); ++cell) {
    region_of_[cell] = root(cell) == cell ? pieces++ : region_of_[root(cell)];
  }

  // Then each piece takes the least number among those that it touches, until none changes.
  const auto layout = made<grid::Owned<PetscLayout, PetscLayoutDestroy>>([&](PetscLayout* out) {
    return PetscLayoutCreateFromSizes(mesh.world().handle(), pieces, PETSC_DECIDE, 1, out);
  });
  PetscInt first = 0;
  check(PetscLayoutGetRange(layout.get(), &first, nullptr));
  std::vector<PetscInt> labels(pieces);
  std::iota(labels.begin(), labels.end(), first);
  Values by_cell(mesh.size());
  Values by_place;
  for (bool changed = true; changed;) {
    for (int cell = 0; cell < mesh.size(); ++cell) by_cell[cell] = labels[region_of_[cell]];
    mesh.spread(by_cell, by_place);
    changed = false;
    for (const auto [cell, place] : to_ghosts) {
      PetscInt& label = labels[region_of_[cell]];
      const auto other = static_cast<PetscInt>(by_place[place]);
      changed = changed || other < label;
      label = std::min(label, other);
    }
    changed = mesh.world().max(changed ? 1 : 0) > 0;
  }

  to_first_rank_ = made<decltype(to_first_rank_)>(
      [&](PetscSF* forest) { return PetscSFCreate(mesh.world().handle(), forest); });
  check(PetscSFSetGraphLayout(to_first_rank_.get(), layout.get(), pieces, nullptr,
                              PETSC_COPY_VALUES, labels.data()));
  roots_.resize(pieces);
  sizes_.resize(pieces);
  for (const int region : region_of_) ++sizes_[region];
  sum(sizes_);
}

void Regions::sum(Values& by_region) const {
  PetscSF forest = to_first_rank_.get();
  std::ranges::fill(roots_, 0);
  check(PetscSFReduceBegin(forest, MPI_DOUBLE, by_region.data(), roots_.data(), MPI_SUM));
  check(PetscSFReduceEnd(forest, MPI_DOUBLE, by_region.data(), roots_.data(), MPI_SUM));
  check(PetscSFBcastBegin(forest, MPI_DOUBLE, roots_.data(), by_region.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(forest, MPI_DOUBLE, roots_.data(), by_region.data(), MPI_REPLACE));
}

Values Regions::means(std::span<const double> by_cell) const {
  Values sums(count());
  for (std::size_t cell = 0; cell < region_of_.size();) {
    const int region = region_of_[cell];
    double run = 0;
    while (cell < region_of_.size() && region_of_[cell] == region) run += by_cell[cell++];
    sums[region] += run;
  }
  sum(sums);
  for (int region = 0; region < count(); ++region) sums[region] /= sizes_[region];
  return sums;
}

}  // namespace gpmrt::steady
