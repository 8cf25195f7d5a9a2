// A scalar's collision on D2Q9 as any linear map from the stored phi, j_x and j_y to the other raw
// moments. Such a map is a relaxation towards its own fixed point, with an S that is not diagonal.
#pragma once

#include "gpmrt/model/lattice.hpp"

namespace gpmrt::model {

/// The rows are the moments x, y, x^2, y^2, xy, xy^2, x^2y and x^2y^2 after the collision, and the
/// columns are phi, j_x and j_y before it.
using CollisionMap = Eigen::Matrix<double, 8, 3>;

/// The powers of x and y in each row.
inline constexpr std::array<std::array<int, 2>, 8> map_rows{
    {{1, 0}, {0, 1}, {2, 0}, {0, 2}, {1, 1}, {1, 2}, {2, 1}, {2, 2}}};

/// The populations that have one raw moment of 1: phi, and then each of the map's rows.
Matrix populations_of_raw_moments(const Lattice& lattice);

/// S, in the lattice's moments.
Matrix map_relaxation(const CollisionMap& map, const Lattice& lattice);
/// m_eq for phi = 1, as a column.
Matrix map_equilibrium(const CollisionMap& map, const Lattice& lattice);

}  // namespace gpmrt::model
