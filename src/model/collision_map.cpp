#include "model/collision_map.hpp"

#include <cmath>

namespace gpmrt::model {
namespace {

/// From phi, j_x and j_y to the lattice's moments after the collision.
Matrix collided_moments(const CollisionMap& map, const Lattice& lattice) {
  Matrix raw = Matrix::Identity(lattice.size(), map.cols());
  raw.bottomRows(map.rows()) = map;
  return without_noise(lattice.to_moments * populations_of_raw_moments(lattice)) * raw;
}

}  // namespace

Matrix populations_of_raw_moments(const Lattice& lattice) {
  Matrix moments = Matrix::Ones(lattice.size(), lattice.size());
  for (int i = 0; i < lattice.size(); ++i) {
    const auto [x, y, z] = lattice.velocities[i];
    int row = 1;
    for (const auto [p, q] : map_rows) moments(row++, i) = std::pow(x, p) * std::pow(y, q);
  }
  return inverse(moments);
}

Matrix map_relaxation(const CollisionMap& map, const Lattice& lattice) {
  Matrix relaxation = Matrix::Identity(lattice.size(), lattice.size());
  relaxation.middleCols(1, 2) -= collided_moments(map, lattice).rightCols(2);
  return relaxation;
}

Matrix map_equilibrium(const CollisionMap& map, const Lattice& lattice) {
  Matrix stored = Matrix::Ones(3, 1);
  stored.bottomRows(2) =
      inverse(Matrix::Identity(2, 2) - map.topRightCorner(2, 2)) * map.topLeftCorner(2, 1);
  return collided_moments(map, lattice) * stored;
}

}  // namespace gpmrt::model
