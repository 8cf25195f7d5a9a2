#include "gpmrt/model/lattice.hpp"

#include <algorithm>
#include <functional>

namespace gpmrt::model {
namespace {

/// A moment with its polynomial in the velocity (x, y) and r = x^2 + y^2.
struct Row {
  Moment moment;
  std::function<double(double x, double y, double r)> polynomial;
};

const Row mass{{"mass", RateKind::mass}, [](double, double, double) { return 1; }};
const Row flux_x{{"flux_x", RateKind::flux}, [](double x, double, double) { return x; }};
const Row flux_y{{"flux_y", RateKind::flux}, [](double, double y, double) { return y; }};
const Row stretch{{"stretch", RateKind::shear},
                  [](double x, double y, double) { return x * x - y * y; }};

Row bulk(double slope, double offset) {
  return {{"bulk", RateKind::bulk}, [=](double, double, double r) { return slope * r - offset; }};
}

/// f_eq = w [rho + e.j / cs^2 + (P - rho cs^2 I) : (e e - cs^2 I) / (2 cs^4)] has the raw moments
/// rho, j and P only on a lattice with diagonal links. On the others those three fix f_eq directly.
Matrix equilibrium_populations(const Lattice& lattice) {
  const int d = lattice.dimensions;
  const double cs2 = lattice.sound_speed_squared;
  const auto entries = tensor_entries(d);
  const bool axes_only = lattice.size() == 2 * d + 1;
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
      lattice.to_moments(k, i) = rows[k].polynomial(x, y, x * x + y * y + z * z);
    }
  }
  // The rows are orthogonal.
  lattice.to_populations = lattice.to_moments.transpose();
  for (int k = 0; k < q; ++k) {
    lattice.to_populations.col(k) /= lattice.to_moments.row(k).squaredNorm();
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
  const Row cross{{"shear", shear}, [](double x, double y, double) { return x * y; }};
  const Row quartic{{"fourth", fourth},
                    [](double, double, double r) { return (9 * r * r - 21 * r + 8) / 2; }};
  const Row cubic_x{{"third_x", third}, [](double x, double, double r) { return (3 * r - 5) * x; }};
  const Row cubic_y{{"third_y", third}, [](double, double y, double r) { return (3 * r - 5) * y; }};
  return completed(lattice, {model::mass, flux_x, flux_y, model::bulk(3, 4), stretch, cross,
                             quartic, cubic_x, cubic_y});
}

}  // namespace gpmrt::model
