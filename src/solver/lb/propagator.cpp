#include "solver/lb/propagator.hpp"

namespace gpmrt::solver {

Propagator::Propagator(const model::Species& species, const kernel::Kernels& kernels)
    : kernels_(kernels) {
  const model::Lattice& lattice = species.lattice;
  const std::array<double, 3> shares = species.propagation.shares();
  const int stored = static_cast<int>(species.stored.size());
  if (lattice.dimensions < 3 && lattice.size() > 1) {
    in_plane_ = {shares[0], shares[1], shares[2], {}, stored, {}};
    for (const int k : species.stored) {
      for (const double entry : lattice.to_moments.row(k)) in_plane_.moments.push_back(entry);
    }
    for (const model::Velocity& e : lattice.velocities) {
      in_plane_.velocities.push_back({e[0], e[1]});
    }
    propagate_in_plane_ = kernels.propagate(in_plane_);
    return;
  }
  for (int i = 0; i < lattice.size(); ++i) {
    for (int along = -1; along <= 1; ++along) {
      const double share = i > 0 ? shares[1 + along] : along == 0 ? 1 : 0;  // one is at rest
      if (share == 0) continue;
      const Cell step = moved({}, lattice.velocities[i], along);
      inputs_.push_back({nearby_row(step), i * kernel::row_pitch + step[0]});
      for (const int k : species.stored) sum_.weights.push_back(share * lattice.to_moments(k, i));
    }
  }
  sum_.inputs = static_cast<int>(inputs_.size());
  sum_.outputs = stored;
  sum_.bias.resize(stored);
}

void Propagator::operator()(const NearbyRows& rows, const kernel::MomentRow& moments, int n) const {
  if (propagate_in_plane_ != nullptr) {
    return propagate_in_plane_(in_plane_, {rows[own_row - 1], rows[own_row], rows[own_row + 1]},
                               moments, n);
  }
  std::array<const double*, most_inputs> inputs{};
  for (std::size_t k = 0; k < inputs_.size(); ++k) {
    inputs.at(k) = rows[inputs_[k].row] + inputs_[k].offset;
  }
  kernels_.combine(sum_, inputs.data(), 0, moments.first, moments.stride, n);
}

}  // namespace gpmrt::solver
