// Velocity sets and their standard moments, in lattice units: the particle speed c is 1.
//
//      D1Q3          D2Q5          D2Q9
//                      2          6  2  5
//     2  0  1       3  0  1       3  0  1
//                      4          7  4  8
//
// D3Q7 has rest, +x, +y, +z, -x, -y and -z. D3Q19 goes on with D2Q9's four diagonals in each of the
// planes xy, xz and yz.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "gpmrt/model/matrix.hpp"

namespace gpmrt::model {

using Velocity = std::array<int, 3>;

/// What sets the relaxation rate of a moment.
enum class RateKind { mass, flux, bulk, shear, third, fourth };

struct Moment {
  std::string name;
  RateKind rate;
};

struct Lattice {
  std::string name;
  int dimensions = 0;
  std::vector<Velocity> velocities;
  std::vector<double> weights;
  double sound_speed_squared = 0;

  std::vector<Moment> moments;
  Matrix to_moments;      ///< M: m = M f
  Matrix to_populations;  ///< its inverse
  /// Equilibrium moments from the raw ones: density, flux, then the entries of the second moment
  /// in the order of `tensor_entries`.
  Matrix from_raw;
  /// The sets of moments that the kernels can store, smallest first.
  std::vector<std::vector<int>> storable;

  [[nodiscard]] int size() const { return static_cast<int>(velocities.size()); }
  [[nodiscard]] int index_of(const Velocity& velocity) const;
  [[nodiscard]] int opposite(int i) const;
  /// Population i with its component along `axis` reversed.
  [[nodiscard]] int mirrored(int i, int axis) const;
  /// M diag(e_axis) inverse(M): from moments to their fluxes along `axis`.
  [[nodiscard]] Matrix flux_matrix(int axis) const;
  [[nodiscard]] bool has_diagonals() const { return size() > 2 * dimensions + 1; }
  /// The sum of f x^i y^j z^k for the `powers` i, j and k, as weights of the moments: one row.
  [[nodiscard]] Matrix raw_moment(const Velocity& powers) const;
  /// The moments of the populations that have this raw moment 1, and all others 0: one column.
  [[nodiscard]] Matrix from_raw_moment(const Velocity& powers) const;
  [[nodiscard]] bool has_rate(RateKind kind) const;
};

/// The independent entries of a symmetric tensor: xx, xy, yy in two dimensions.
std::vector<std::array<int, 2>> tensor_entries(int dimensions);

Lattice d1q3(double rest_weight = 2.0 / 3);
Lattice d2q5();
Lattice d2q9();
/// The moments of these two are orthogonal under the weights, so they are the weighted basis.
Lattice d3q7();
Lattice d3q19();

}  // namespace gpmrt::model
