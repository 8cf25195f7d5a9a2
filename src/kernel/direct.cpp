#include "kernel/direct.hpp"

namespace gpmrt::kernel {

// Split two opposite populations along e into an even part E and an odd part O. The cell at x + e
// then gets the mass b E + a O from them, and the flux e (a E + b O). The cell itself keeps
// (1 - b) of both.
ScalarStep::ScalarStep(const ScalarCollision& collision, const Propagation& propagation) {
  const double a = propagation.behind - propagation.beyond;
  const double b = propagation.behind + propagation.beyond;
  a_over_b = a / b;
  b_over_a = b / a;

  // The parts of the populations, for a unit phi.
  std::array<double, 4> even{};
  std::array<double, 4> odd{};
  for (int p = 0; p < 4; ++p) {
    const auto [along, against] = opposite_pair(p, 4);
    even[p] = (collision.weights[along] + collision.weights[against]) / 2;
    odd[p] = (collision.weights[along] - collision.weights[against]) / 2;
  }
  const double diagonal = (even[2] + even[3]) / 2;
  const double cross = (even[2] - even[3]) / 2;
  const std::array diagonal_odd{(odd[2] - odd[3]) / 2, (odd[2] + odd[3]) / 2};
  const std::array axis_odd{odd[0] - diagonal_odd[0], odd[1] - diagonal_odd[1]};
  for (int axis = 0; axis < 2; ++axis) {
    odd_parts[axis] = {a * diagonal_odd[axis], a * collision.keep[axis][0] / 6,
                       a * collision.keep[axis][1] / 6};
  }

  // Adding and taking away 6 rounds to a multiple of 2^-50, so the masses' weights sum exactly
  // to 1.
  const auto rounded = [](double weight) { return weight + 6 - 6; };
  even_up = {rounded(b * even[1]), rounded(b * diagonal), b * cross};
  mass_here = {0, rounded(b * even[0]), a * axis_odd[0]};
  mass_here.centre = 1 - 2 * mass_here.sum - 2 * even_up.centre - 4 * even_up.sum;

  odd_up = a * axis_odd[1];
  flux_x_up = {0, a_over_b * a * cross, a_over_b * a * diagonal};
  flux_x_here = {a_over_b * 2 * propagation.here * axis_odd[0], a * axis_odd[0],
                 a_over_b * a * (even[0] - diagonal)};
  flux_y_here = 2 * propagation.here * axis_odd[1];
  resting_x = 6 * propagation.here / b;
  resting_y = 6 * propagation.here / a;
}

}  // namespace gpmrt::kernel
