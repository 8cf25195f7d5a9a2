// The solver against the method written out plainly, with nine populations in every cell.
#include <Eigen/LU>
#include <cmath>
#include <numbers>

#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

using Nine = Eigen::Matrix<double, 9, 1>;
using NineByNine = Eigen::Matrix<double, 9, 9>;
using Pair = std::array<double, 2>;

/// 7 by 5 cells with dx = dt = 1, periodic in x. The sides in y are periodic, or walls.
struct Textbook {
  static constexpr int nx = 7;
  static constexpr int ny = 5;
  static constexpr double a = 0.7;
  static constexpr double b = 0.55;
  static constexpr double cs2 = a * a / 3;
  static constexpr double beta = b / (2 * a * a);
  static constexpr std::array ex{0, 1, -1, 0, 0, 1, -1, 1, -1};
  static constexpr std::array ey{0, 0, 0, 1, -1, 1, -1, -1, 1};

  NineByNine moments;
  std::vector<Nine> f = std::vector<Nine>(std::size_t{nx} * ny);

  Textbook() {
    for (int i = 0; i < 9; ++i) {
      const double x = ex[i];
      const double y = ey[i];
      const double r = x * x + y * y;
      moments.col(i) << 1, x, y, 3 * r - 4, x * x - y * y, x * y, (9 * r * r - 21 * r + 8) / 2,
          (3 * r - 5) * x, (3 * r - 5) * y;
    }
  }

  /// w [zeroth + c.first / cs^2 + (u v + v u) : (c c - cs^2 I) / (4 cs^4)]
  static Nine hermite(double zeroth, const Pair& first, const Pair& u, const Pair& v) {
    Nine result;
    for (int i = 0; i < 9; ++i) {
      const auto along = [&](const Pair& w) { return a * (ex[i] * w[0] + ey[i] * w[1]); };
      const double weight = i == 0 ? 4.0 / 9 : i < 5 ? 1.0 / 9 : 1.0 / 36;
      result[i] =
          weight * (zeroth + along(first) / cs2 +
                    (along(u) * along(v) - cs2 * (u[0] * v[0] + u[1] * v[1])) / (2 * cs2 * cs2));
    }
    return result;
  }

  [[nodiscard]] NineByNine on_populations(const NineByNine& s) const {
    return model::inverse(moments).lazyProduct(s.lazyProduct(moments));
  }

  /// The top wall, if there is one, moves along x.
  void propagate(std::optional<double> lid) {
    const std::vector<Nine> collided = f;
    for (int cell = 0; cell < nx * ny; ++cell) {
      for (int i = 0; i < 9; ++i) {
        const auto at = [&](int shift) {
          const int y = cell / nx + shift * ey[i];
          if (!lid || (y >= 0 && y < ny)) {
            return collided[(y + ny) % ny * nx + (cell % nx + shift * ex[i] + nx) % nx][i];
          }
          return collided[cell][i % 2 == 1 ? i + 1 : i - 1] +
                 2 * hermite(0, {y < 0 ? 0 : *lid, 0}, {}, {})[i];
        };
        f[cell][i] = (a + b) / 2 * at(-1) + (1 - b) * at(0) + (b - a) / 2 * at(1);
      }
    }
  }

  static double wave(int cell) {
    const int row = cell / nx;
    return std::sin(2 * std::numbers::pi * ((cell % nx + 0.5) / nx + (row + 0.5) / ny));
  }
};

const Sets textbook_grid = general_propagation + cells(7, 5) + steps(20) +
                           Sets{"scheme.start=equilibrium", "constants.wave=sin(kx * x + ky * y)"};

TEST(SolverTextbook, ForcedFlowUnderALid) {
  Textbook lattice;
  const Pair force{1e-3, -4e-4};
  const double shear = 1 / (0.05 / Textbook::cs2 + 1 - Textbook::beta);
  const NineByNine collision =
      lattice.on_populations(Nine{1, 1, 1, 1.2, shear, shear, 0.8, 1.4, 1.4}.asDiagonal());
  const auto force_term = [&](const Pair& u) {
    return Textbook::hermite(0, force, force, {2 * u[0], 2 * u[1]});
  };
  const auto velocity = [&](const Nine& f) {
    const auto along = [&](int axis) {
      return Textbook::a * lattice.moments.row(1 + axis).dot(f) / f.sum() + force[axis] / 2;
    };
    return Pair{along(0), along(1)};
  };
  for (int cell = 0; cell < 35; ++cell) {
    const Pair u{0.03 * Textbook::wave(cell), 0.01};
    lattice.f[cell] = Textbook::hermite(1, u, u, u) - force_term(u) / 2;
  }
  for (int step = 0; step < 20; ++step) {
    for (Nine& f : lattice.f) {
      const Pair u = velocity(f);
      const Nine source = f.sum() * force_term(u);
      const Nine off = f - f.sum() * Textbook::hermite(1, u, u, u) + source / 2;
      f += source - collision.lazyProduct(off);
    }
    lattice.propagate(0.04);
  }
  Fields expected;
  for (const Nine& f : lattice.f) {
    expected["density"].push_back(f.sum());
    expected["velocity_x"].push_back(velocity(f)[0]);
    expected["velocity_y"].push_back(velocity(f)[1]);
  }
  const Sets flow{
      "flow={ viscosity = 0.05, acceleration = [1e-3, -4e-4], rates = { bulk = 1.2, third = 1.4, "
      "fourth = 0.8 } }",
      "flow.reference_acceleration=[0, 0]", "flow.initial.velocity=['0.03 * wave', 0.01]",
      "boundary={ bottom.flow = 'wall', top.flow.velocity = [0.04, 0] }"};
  EXPECT_LT(difference(expected, solve(make_case(unit_grid, textbook_grid + flow))), 1e-13);
}

TEST(SolverTextbook, NonlinearScalarWithTheSourceCorrection) {
  Textbook lattice;
  constexpr double chi = 0.9;
  const Eigen::Matrix2d kappa{{0.1, 0.03}, {0.03, 0.15}};
  const Eigen::Matrix2d rates =
      (kappa / (chi * Textbook::cs2) + (1 - Textbook::beta) * Eigen::Matrix2d::Identity())
          .inverse();
  NineByNine s = Nine{1, 1, 1, 1.2, 0.9, 0.9, 0.8, 1.4, 1.4}.asDiagonal();
  s.block<2, 2>(1, 1) = rates;
  const NineByNine collision = lattice.on_populations(s);
  const auto flux = [](double phi) { return Eigen::Vector2d(0.02 * phi * phi, -0.03 * phi); };
  const auto reaction = [](double phi) { return 0.01 * phi * (1 - phi); };
  const auto equilibrium = [&](double phi) -> Nine {
    const double excess = Textbook::cs2 * (chi * (phi + 0.05 * phi * phi) - phi);
    return Textbook::hermite(phi, {flux(phi)[0], flux(phi)[1]}, {excess, 0}, {1, 0}) +
           Textbook::hermite(0, {}, {0, excess}, {0, 1});
  };
  std::vector<double> previous;
  for (int cell = 0; cell < 35; ++cell) {
    lattice.f[cell] = equilibrium(previous.emplace_back(1 + 0.5 * Textbook::wave(cell)));
  }
  for (int step = 0; step < 20; ++step) {
    for (int cell = 0; cell < 35; ++cell) {
      Nine& f = lattice.f[cell];
      const double phi = f.sum();
      const double before = std::exchange(previous[cell], phi);
      const Eigen::Vector2d g =
          (Eigen::Matrix2d::Identity() - rates / 2) * (flux(phi) - flux(before));
      const Nine off = f - equilibrium(phi);
      f += Textbook::hermite(1.5 * reaction(phi) - 0.5 * reaction(before), {g[0], g[1]}, {}, {}) -
           collision.lazyProduct(off);
    }
    lattice.propagate(std::nullopt);
  }
  Fields expected;
  for (const Nine& f : lattice.f) expected["phi"].push_back(f.sum());
  const Sets scalar{"scalar.flux=['0.02 * phi^2', '-0.03 * phi']",
                    "scalar.source=0.01 * phi * (1 - phi)", "scalar.chi=0.9",
                    "scalar.initial=1 + 0.5 * wave",
                    "scalar.rates={ bulk = 1.2, shear = 0.9, third = 1.4, fourth = 0.8 }"};
  EXPECT_LT(
      difference(expected, solve(make_case(unit_grid, textbook_grid + nonlinear_scalar + scalar))),
      1e-13);
}

}  // namespace
}  // namespace gpmrt::test
