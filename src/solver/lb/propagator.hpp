#pragma once

#include <vector>

#include "gpmrt/kernel/kernels.hpp"
#include "gpmrt/model/system.hpp"
#include "solver/boundary/nearby_rows.hpp"

namespace gpmrt::solver {

/// From one species' collided rows to its next stored moments, by the fastest kernel that fits.
/// Lattices in a plane have kernels of their own. For any other it is a sum of shifted rows.
class Propagator {
 public:
  Propagator(const model::Species& species, const kernel::Kernels& kernels);

  [[nodiscard]] const kernel::Propagation& in_plane() const { return in_plane_; }
  void operator()(const NearbyRows& rows, const kernel::MomentRow& moments, int n) const;

 private:
  struct Input {
    int row;
    int offset;
  };
  static constexpr std::size_t most_inputs = 64;

  const kernel::Kernels& kernels_;
  kernel::Propagation in_plane_;
  kernel::PropagateFunction propagate_in_plane_ = nullptr;
  kernel::Combination sum_;
  std::vector<Input> inputs_;
};

}  // namespace gpmrt::solver
