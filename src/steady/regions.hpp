#pragma once

#include "steady/mesh.hpp"

namespace gpmrt::steady {

/// The connected parts of the fluid that have cells on this rank. Sums are collective.
class Regions {
 public:
  /// Cells are joined by those of `links` that are open.
  Regions(const Mesh& mesh, Links links);

  [[nodiscard]] int count() const { return static_cast<int>(sizes_.size()); }
  [[nodiscard]] int of(int cell) const { return region_of_[cell]; }
  /// Over all ranks.
  [[nodiscard]] double size(int region) const { return sizes_[region]; }

  /// Replaces each region's number by its sum over the ranks.
  void sum(Values& by_region) const;
  [[nodiscard]] Values means(std::span<const double> by_cell) const;

 private:
  std::vector<int> region_of_;
  Values sizes_;
  grid::Owned<PetscSF, PetscSFDestroy> to_first_rank_;
  mutable Values roots_;
};

}  // namespace gpmrt::steady
