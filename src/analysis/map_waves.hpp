// What a step with a `CollisionMap` does to waves, in cells and steps. These are the inner loops of
// the search, so they use matrices of fixed size and closed forms.
#pragma once

#include <array>

#include "gpmrt/model/problem.hpp"
#include "model/collision_map.hpp"

namespace gpmrt::analysis {

/// Power series in s, for the long wave exp(s d.x).
struct LongWave {
  static constexpr int degree = 6;
  /// The logarithm of the eigenvalue that belongs to phi.
  std::array<double, degree + 1> growth{};
  /// What the consistent start misses of the wave's amplitude, to leading order in s^3 and s^4.
  std::array<double, 2> start_error{};
};

class MapWaves {
 public:
  MapWaves(const model::CollisionMap& map, const model::Propagation& propagation);

  [[nodiscard]] LongWave long_wave(const Eigen::Vector2d& direction) const;

  /// What the propagation multiplies each population of the wave exp(i k.x) by.
  using Factors = std::array<std::complex<double>, 9>;
  static Factors factors(const model::Propagation& propagation, const Eigen::Vector2d& k);
  /// The largest modulus of the step's three eigenvalues.
  [[nodiscard]] double amplification(const Factors& factors) const;
  /// The same for a uniform j, which the start leaves behind and which must die out.
  [[nodiscard]] double flux_memory() const;

 private:
  model::Propagation propagation_;
  Eigen::Matrix2d kept_;   ///< the map's block from j to j
  Eigen::Matrix2d times_;  ///< the inverse of I - kept
  Eigen::Vector3d equilibrium_;
  /// What each population carries from the old phi and j to the new ones.
  std::array<Eigen::Matrix3d, 9> carried_;
};

}  // namespace gpmrt::analysis
