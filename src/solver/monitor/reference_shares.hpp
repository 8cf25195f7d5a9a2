#pragma once

#include <vector>

#include "solver/boundary/boundary.hpp"

namespace gpmrt::solver {

/// What the references add to fluxes and forces, as the step does not carry them: phi0 with the
/// fluid through the sides, and the static pressure on the obstacles.
class ReferenceShares {
 public:
  ReferenceShares(const Block& block, const model::Problem& stated);

  /// To this rank's uptakes, by species and patch.
  void add_to(std::vector<std::vector<Uptake>>& uptakes, double time) const;

 private:
  /// Each open cell face of a side has three points: its ends and its middle.
  struct Faces {
    int scalar;
    int patch;
    Expr inflow;
    formula::Points points;
    std::vector<double> weights;  ///< of the points
  };

  void find_faces(const model::ScalarEquation& scalar, int patch);
  void weigh_obstacles();

  const Block& block_;
  const model::Problem& stated_;
  std::vector<Faces> faces_;
  std::vector<Uptake> static_forces_;
};

}  // namespace gpmrt::solver
