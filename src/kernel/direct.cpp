#include "kernel/direct.hpp"

namespace gpmrt::kernel {

ScalarShares::ScalarShares(const Propagation& propagation)
    : a(propagation.behind - propagation.beyond),
      b(propagation.behind + propagation.beyond),
      flux_unit(b / a),
      even_flux(a * a / (b * b)),
      odd_kept(2 * propagation.here / b) {}

LinearScalarStep::LinearScalarStep(const ScalarCollision& collision, const Propagation& propagation)
    : shares(propagation) {
  const auto [a, b, flux_unit, even_flux, odd_kept] = shares;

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
  flux_x_up = {0, even_flux * b * cross, even_flux * b * diagonal};
  flux_x_here = {odd_kept * a * axis_odd[0], a * axis_odd[0], even_flux * b * (even[0] - diagonal)};
  flux_y_here = odd_kept * a * axis_odd[1];
}

}  // namespace gpmrt::kernel
