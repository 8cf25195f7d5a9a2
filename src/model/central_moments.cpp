#include "model/central_moments.hpp"

#include <algorithm>

namespace gpmrt::model {
namespace {

/// The powers in the product of the components along these axes.
Velocity powers_of(std::initializer_list<int> axes) {
  Velocity powers{};
  for (const int axis : axes) ++powers[axis];
  return powers;
}

/// The moments for the raw ones that `cubic(a, b)` gives for a^2 b, and `quartic` for a^2 b^2.
template <class Cubic, class Quartic>
Vector from_higher_raw(const Lattice& lattice, const Cubic& cubic, const Quartic& quartic) {
  Vector moments(lattice.size());
  const auto add = [&](const Velocity& powers, Expr value) {
    moments = moments + as_tensor(lattice.from_raw_moment(powers)) * Vector{value};
  };
  for (const auto [a, b] : tensor_entries(lattice.dimensions)) {
    if (a == b) continue;
    add(powers_of({a, a, b}), cubic(a, b));
    add(powers_of({b, b, a}), cubic(b, a));
    add(powers_of({a, a, b, b}), quartic(a, b));
  }
  return moments;
}

}  // namespace

std::vector<Velocity> raw_powers(const Lattice& lattice) {
  std::vector<Velocity> all{{}};
  for (int a = 0; a < lattice.dimensions; ++a) all.push_back(powers_of({a}));
  for (const auto [a, b] : tensor_entries(lattice.dimensions)) {
    all.push_back(powers_of({a, b}));
    if (a == b) continue;
    all.insert(all.end(), {powers_of({a, b, b}), powers_of({a, a, b}), powers_of({a, a, b, b})});
  }
  std::ranges::stable_sort(all, {}, [](const Velocity& p) { return p[0] + p[1] + p[2]; });
  return all;
}

// a^2 b^2 loses (P_cc - rho cs^2) / 6 in the usual equilibrium.
Matrix product_from_raw(const Lattice& lattice) {
  Matrix from_raw = lattice.from_raw;
  if (lattice.dimensions < 3) return from_raw;
  int column = 1 + lattice.dimensions;
  for (const auto [c, other] : tensor_entries(lattice.dimensions)) {
    if (c == other) {
      const int a = (c + 1) % 3;
      const int b = (c + 2) % 3;
      const Matrix lost = lattice.from_raw_moment(powers_of({a, a, b, b})) / 6;
      from_raw.col(column) += lost;
      from_raw.col(0) -= lattice.sound_speed_squared * lost;
    }
    ++column;
  }
  return without_noise(from_raw);
}

Vector gain_in_motion(const Lattice& lattice, const Vector& u, const Vector& departure,
                      const Vector& carried) {
  const auto raw = [&](std::initializer_list<int> axes) {
    return (as_tensor(lattice.raw_moment(powers_of(axes))) * departure).front();
  };
  const auto along = [&](int a) { return raw({a, a}) + carried[a]; };
  return from_higher_raw(
      lattice,
      [&](int a, int b) {
        return u[b] * along(a) + 2 * (u[a] * raw({a, b}));
      },
      [&](int a, int b) {
        return u[b] * (u[b] * along(a) + 4 * (u[a] * raw({a, b})) + 2 * raw({a, a, b})) +
               u[a] * (u[a] * raw({b, b}) + 2 * raw({a, b, b}));
      });
}

Vector higher_force_term(const Lattice& lattice, const Vector& u, const Vector& force) {
  const auto product = [&](int a, int b) { return u[std::min(a, b)] * u[std::max(a, b)]; };
  const auto work = [&](int a, int b) {
    return u[std::min(a, b)] * force[std::max(a, b)] + u[std::max(a, b)] * force[std::min(a, b)];
  };
  return from_higher_raw(
      lattice, [&](int a, int b) { return work(a, b) * u[a] + product(a, b) * force[a]; },
      [&](int a, int b) { return 2 * (work(a, b) * product(a, b)); });
}

}  // namespace gpmrt::model
