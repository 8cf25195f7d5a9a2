#pragma once

#include <functional>

#include "gpmrt/grid/gather.hpp"
#include "gpmrt/grid/grid.hpp"

namespace gpmrt::output {

/// Regroups the ranks' bands into patches that are each one unbroken stretch of a dataset in each
/// layer. A write with holes would make MPI-IO read and rewrite what lies between. Everything is
/// collective.
class Stretches {
 public:
  explicit Stretches(const grid::Grid& grid);
  ~Stretches();
  Stretches(const Stretches&) = delete;
  Stretches& operator=(const Stretches&) = delete;

  /// This rank's stretch of the rows that its band shares with the ranks beside it.
  [[nodiscard]] grid::Patch regroup(grid::Patch band) const;
  /// Calls `take` on the root with each rank's stretch in turn.
  void pass_to_root(const grid::Patch& stretch,
                    const std::function<void(const grid::Patch&)>& take) const;

 private:
  int row_length_;
  MPI_Comm all_ = MPI_COMM_NULL;
  MPI_Comm side_by_side_ = MPI_COMM_NULL;
};

}  // namespace gpmrt::output
