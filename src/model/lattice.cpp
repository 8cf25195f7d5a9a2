#include "gpmrt/model/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace gpmrt::model {
namespace {

/// A moment with its polynomial in the velocity (x, y, z) and r = x^2 + y^2 + z^2.
struct Row {
  Moment moment;
  std::function<double(double x, double y, double z, double r)> polynomial;
};

const Row mass{{"mass", RateKind::mass}, [](double, double, double, double) { return 1; }};
const Row flux_x{{"flux_x", RateKind::flux}, [](double x, double, double, double) { return x; }};
const Row flux_y{{"flux_y", RateKind::flux}, [](double, double y, double, double) { return y; }};
const Row flux_z{{"flux_z", RateKind::flux}, [](double, double, double z, double) { return z; }};
const Row stretch_x{{"stretch_x", RateKind::shear},
                    [](double x, double, double, double r) { return 3 * x * x - r; }};
const Row stretch_yz{{"stretch_yz", RateKind::shear},
                     [](double, double y, double z, double) { return y * y - z * z; }};
const Row stretch{{"stretch", RateKind::shear},
                  [](double x, double y, double, double) { return x * x - y * y; }};

Row bulk(double slope, double offset) {
  return {{"bulk", RateKind::bulk},
          [=](double, double, double, double r) { return slope * r - offset; }};
}

/// The product of two rows, of which the second may be a function of r alone.
Row times(const Moment& moment, const Row& first, const Row& second) {
  return {moment, [=](double x, double y, double z, double r) {
            return first.polynomial(x, y, z, r) * second.polynomial(x, y, z, r);
          }};
}

/// The populations' weights in the sum of f x^i y^j z^k.
Matrix monomial(const Lattice& lattice, const Velocity& powers) {
  Matrix row = Matrix::Ones(1, lattice.size());
  for (int i = 0; i < lattice.size(); ++i) {
    for (int axis = 0; axis < 3; ++axis) {
      row(i) *= std::pow(lattice.velocities[i][axis], powers[axis]);
    }
  }
  return row;
}

/// f_eq = w [rho + e.j / cs^2 + (P - rho cs^2 I) : (e e - cs^2 I) / (2 cs^4)] has the raw moments
/// rho, j and P only on a lattice with diagonal links. On the others those three fix f_eq directly.
Matrix equilibrium_populations(const Lattice& lattice) {
  const int d = lattice.dimensions;
  const double cs2 = lattice.sound_speed_squared;
  const auto entries = tensor_entries(d);
  const bool axes_only = !lattice.has_diagonals();
  Matrix f(lattice.size(), 1 + d + entries.size());
  for (int i = 0; i < lattice.size(); ++i) {
    const Velocity& e = lattice.velocities[i];
    const double w = lattice.weights[i];
    f(i, 0) = axes_only ? static_cast<double>(i == 0) : w;
    for (int a = 0; a < d; ++a) f(i, 1 + a) = w * e[a] / cs2;
    int column = 1 + d;
    for (const auto [a, b] : entries) {
      double& entry = f(i, column++);
      if (a != b) {
        entry = w * e[a] * e[b] / (cs2 * cs2);
      } else if (axes_only) {
        entry = i == 0 ? -1 : 0.5 * e[a] * e[a];
      } else {
        entry = w * (e[a] * e[a] - cs2) / (2 * cs2 * cs2);
        f(i, 0) -= cs2 * entry;
      }
    }
  }
  return f;
}

Lattice completed(Lattice lattice, const std::vector<Row>& rows) {
  const int q = lattice.size();
  lattice.to_moments.resize(q, q);
  for (int i = 0; i < q; ++i) {
    const auto [x, y, z] = lattice.velocities[i];
    lattice.moments.push_back(rows[i].moment);
    for (int k = 0; k < q; ++k) {
      lattice.to_moments(k, i) = rows[k].polynomial(x, y, z, x * x + y * y + z * z);
    }
  }
  // The rows are orthogonal, in three dimensions under the weights: these, as whole numbers.
  Eigen::VectorXd measure = Eigen::VectorXd::Ones(q);
  for (int i = 0; i < q && lattice.dimensions == 3; ++i) {
    measure[i] = std::round(lattice.weights[i] / lattice.weights.back());
  }
  lattice.to_populations = measure.asDiagonal() * lattice.to_moments.transpose();
  for (int k = 0; k < q; ++k) {
    lattice.to_populations.col(k) /= lattice.to_moments.row(k).dot(lattice.to_populations.col(k));
  }
  lattice.from_raw = without_noise(lattice.to_moments * equilibrium_populations(lattice));
  return lattice;
}

Lattice velocity_set(const std::string& name, int dimensions,
                     const std::vector<Velocity>& velocities,
                     const std::vector<double>& weight_by_length_squared) {
  Lattice lattice;
  lattice.name = name;
  lattice.dimensions = dimensions;
  lattice.velocities = velocities;
  for (const auto [x, y, z] : velocities) {
    lattice.weights.push_back(weight_by_length_squared[x * x + y * y + z * z]);
  }
  lattice.sound_speed_squared = 1.0 / 3;
  return lattice;
}

}  // namespace

int Lattice::index_of(const Velocity& velocity) const {
  return static_cast<int>(std::ranges::find(velocities, velocity) - velocities.begin());
}

int Lattice::opposite(int i) const {
  const auto [x, y, z] = velocities[i];
  return index_of({-x, -y, -z});
}

int Lattice::mirrored(int i, int axis) const {
  Velocity image = velocities[i];
  image[axis] = -image[axis];
  return index_of(image);
}

Matrix Lattice::flux_matrix(int axis) const {
  Matrix weighted = to_moments;
  for (int i = 0; i < size(); ++i) weighted.col(i) *= velocities[i][axis];
  return without_noise(weighted * to_populations);
}

Matrix Lattice::raw_moment(const Velocity& powers) const {
  return without_noise(monomial(*this, powers) * to_populations);
}

// Along each axis, the values at -1, 0 and 1 are (0, 1, 0) for the power 0, (-1, 0, 1)/2 for 1, and
// (1, -2, 1)/2 for 2.
Matrix Lattice::from_raw_moment(const Velocity& powers) const {
  constexpr std::array<Position, 3> shapes{{{0, 1, 0}, {-0.5, 0, 0.5}, {0.5, -1, 0.5}}};
  Matrix populations = Matrix::Ones(size(), 1);
  for (int i = 0; i < size(); ++i) {
    for (int axis = 0; axis < 3; ++axis) {
      populations(i) *= shapes[powers[axis]][1 + velocities[i][axis]];
    }
  }
  return to_moments * populations;
}

bool Lattice::has_rate(RateKind kind) const {
  return std::ranges::find(moments, kind, &Moment::rate) != moments.end();
}

std::vector<std::array<int, 2>> tensor_entries(int dimensions) {
  std::vector<std::array<int, 2>> entries;
  for (int a = 0; a < dimensions; ++a) {
    for (int b = a; b < dimensions; ++b) entries.push_back({a, b});
  }
  return entries;
}

Lattice d1q3(double rest_weight) {
  Lattice lattice = velocity_set("D1Q3", 1, {{0}, {1}, {-1}}, {rest_weight, (1 - rest_weight) / 2});
  lattice.sound_speed_squared = 1 - rest_weight;
  lattice.storable = {{0, 1, 2}};
  return completed(lattice, {mass, flux_x, bulk(3, 2)});
}

Lattice d2q5() {
  Lattice lattice =
      velocity_set("D2Q5", 2, {{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}}, {1.0 / 3, 1.0 / 6});
  lattice.storable = {{0, 1, 2}, {0, 1, 2, 3, 4}};
  return completed(lattice, {mass, flux_x, flux_y, bulk(5, 4), stretch});
}

Lattice d2q9() {
  Lattice lattice = velocity_set(
      "D2Q9", 2, {{0, 0}, {1, 0}, {0, 1}, {-1, 0}, {0, -1}, {1, 1}, {-1, 1}, {-1, -1}, {1, -1}},
      {4.0 / 9, 1.0 / 9, 1.0 / 36});
  lattice.storable = {{0, 1, 2}, {0, 1, 2, 4, 5}, {0, 1, 2, 3, 4, 5}, {0, 1, 2, 3, 4, 5, 6, 7, 8}};
  using enum RateKind;
  const Row cross{{"shear", shear}, [](double x, double y, double, double) { return x * y; }};
  const Row quartic{{"fourth", fourth},
                    [](double, double, double, double r) { return (9 * r * r - 21 * r + 8) / 2; }};
  const Row cubic_x{{"third_x", third},
                    [](double x, double, double, double r) { return (3 * r - 5) * x; }};
  const Row cubic_y{{"third_y", third},
                    [](double, double y, double, double r) { return (3 * r - 5) * y; }};
  return completed(lattice, {model::mass, flux_x, flux_y, model::bulk(3, 4), stretch, cross,
                             quartic, cubic_x, cubic_y});
}

Lattice d3q7() {
  Lattice lattice = velocity_set(
      "D3Q7", 3, {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {-1, 0, 0}, {0, -1, 0}, {0, 0, -1}},
      {1.0 / 4, 1.0 / 8});
  lattice.sound_speed_squared = 1.0 / 4;
  lattice.storable = {{0, 1, 2, 3}, {0, 1, 2, 3, 4, 5, 6}};
  return completed(lattice, {mass, flux_x, flux_y, flux_z, bulk(4, 3), stretch_x, stretch_yz});
}

// The moments of Duenweg, Schiller and Ladd (2007).
Lattice d3q19() {
  std::vector<Velocity> velocities = d3q7().velocities;
  for (const auto& [a, b] : {std::pair(0, 1), {0, 2}, {1, 2}}) {
    for (const auto& [along_a, along_b] : {std::pair(1, 1), {-1, 1}, {-1, -1}, {1, -1}}) {
      Velocity& e = velocities.emplace_back();
      e[a] = along_a;
      e[b] = along_b;
    }
  }
  Lattice lattice = velocity_set("D3Q19", 3, velocities, {1.0 / 3, 1.0 / 18, 1.0 / 36});
  using enum RateKind;
  const Row quartic{{"fourth", fourth},
                    [](double, double, double, double r) { return 3 * r * r - 6 * r + 1; }};
  const Row stretch_zx{{}, [](double x, double, double z, double) { return z * z - x * x; }};
  lattice = completed(
      lattice,
      {model::mass, flux_x, flux_y, flux_z, model::bulk(1, 1), stretch_x, stretch_yz,
       times({"shear_xy", shear}, flux_x, flux_y), times({"shear_xz", shear}, flux_x, flux_z),
       times({"shear_yz", shear}, flux_y, flux_z), quartic,
       times({"fourth_x", fourth}, stretch_x, model::bulk(2, 3)),
       times({"fourth_yz", fourth}, stretch_yz, model::bulk(2, 3)),
       times({"third_x", third}, flux_x, model::bulk(3, 5)),
       times({"third_y", third}, flux_y, model::bulk(3, 5)),
       times({"third_z", third}, flux_z, model::bulk(3, 5)),
       times({"skew_x", third}, flux_x, stretch_yz), times({"skew_y", third}, flux_y, stretch_zx),
       times({"skew_z", third}, flux_z, stretch)});
  const std::vector<std::vector<RateKind>> kept{
      {}, {shear}, {shear, RateKind::bulk}, {shear, third}, {shear, RateKind::bulk, third, fourth}};
  for (const std::vector<RateKind>& kinds : kept) {
    std::vector<int>& set = lattice.storable.emplace_back();
    for (int k = 0; k < lattice.size(); ++k) {
      if (k <= 3 || std::ranges::count(kinds, lattice.moments[k].rate) > 0) set.push_back(k);
    }
  }
  return lattice;
}

}  // namespace gpmrt::model
