// From a guess at a `CollisionMap` to the best one of fourth order nearby.
#pragma once

#include <optional>
#include <vector>

#include "analysis/map_waves.hpp"

namespace gpmrt::analysis {

/// A convection-diffusion equation in cells and steps.
struct MapTarget {
  model::Propagation propagation;
  Eigen::Vector2d velocity;
  Eigen::Matrix2d diffusivity;

  [[nodiscard]] double least_diffusivity() const;
  /// The residuals of the 14 conditions, as shares of the diffusivity.
  [[nodiscard]] Eigen::VectorXd defects(const MapWaves& waves) const;
};

/// A wave that must die out.
struct WatchedWave {
  WatchedWave(const MapTarget& target, const Eigen::Vector2d& k);

  MapWaves::Factors factors;
  double damping;  ///< what it should lose in a step, so as not to linger
};

/// All waves but the uniform one, with `intervals` from 0 to pi.
std::vector<WatchedWave> watched_waves(const MapTarget& target, int intervals);

/// Least squares of the conditions' residuals, the error of a spreading hill, the distance from an
/// anchor and the damping that waves lack.
class MapFit {
 public:
  MapFit(const MapTarget& target, const model::CollisionMap& anchor, double pull);

  /// It meets the conditions to round-off, but may be unstable.
  [[nodiscard]] std::optional<model::CollisionMap> solve(const model::CollisionMap& start);
  void watch(const WatchedWave& wave) { waves_.push_back(wave); }
  [[nodiscard]] double cost(const model::CollisionMap& map) const;

  // For Eigen's port of MINPACK, whose unknowns are the map's free entries.
  [[nodiscard]] int values() const;
  int operator()(const Eigen::VectorXd& unknowns, Eigen::VectorXd& result) const;
  int df(const Eigen::VectorXd& unknowns, Eigen::MatrixXd& slopes) const;

 private:
  [[nodiscard]] model::CollisionMap as_map(const Eigen::VectorXd& unknowns) const;
  /// The waves whose entries in `earlier` are 0 are not looked at again.
  [[nodiscard]] Eigen::VectorXd residuals(const model::CollisionMap& map,
                                          const Eigen::VectorXd& earlier = {}) const;
  [[nodiscard]] std::optional<model::CollisionMap> meet_conditions(Eigen::VectorXd unknowns) const;

  MapTarget target_;
  model::CollisionMap anchor_;
  double pull_;
  std::vector<int> free_entries_;
  std::vector<WatchedWave> waves_;
  std::vector<Eigen::Vector2d> directions_;
  double weight_ = 1;       ///< of the conditions
  Eigen::VectorXd shifts_;  ///< of the conditions: their multipliers, over the weight squared
};

}  // namespace gpmrt::analysis
