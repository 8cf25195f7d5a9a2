// What a problem's formulas reach on a sample of its cells, before any grid is allocated.
#pragma once

#include <vector>

#include "gpmrt/core/range.hpp"
#include "gpmrt/formula/program.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::analysis {

/// The cell centres of `window` at t = 0, with the maps' values and the initial variables.
formula::Points sample_cells(const model::Problem& problem, const model::Window& window);
/// A window over the whole domain with at most `most` cells along each axis.
model::Window coarse_window(const model::Domain& domain, int most);

/// A state at which to freeze the coefficients.
struct OperatingPoint {
  formula::Point point;
  std::vector<double> flow_velocity;
};

/// What it says of a scalar is for the first. `of` has the others.
struct Survey {
  /// Where the scalar moves fastest, then where it diffuses least and most, without repeats.
  std::vector<OperatingPoint> extremes;
  double scalar_speed = 0;       ///< the largest |dB/dphi|
  double flow_speed = 0;         ///< the largest initial or boundary speed
  double driven_speed = 0;       ///< an estimate of what forces and pressures can drive
  double least_diffusivity = 0;  ///< the extreme eigenvalues of kappa
  double most_diffusivity = 0;
  double steepest_diffused = 0;  ///< the largest eigenvalue of dD/dphi

  Range phi{};                 ///< of the initial and boundary values
  double wave_spread = 0;      ///< how much dB/dphi changes with phi at one place
  double reaction_rate = 0;    ///< the largest |dR/dphi|
  double data_rate = 0;        ///< how fast the formulas change with t, relative to their ranges
  double pressure_spread = 0;  ///< an estimate for the carried pressure, over the density

  double least_viscosity = 0;  ///< over the places, and the shear rates that matter
  double most_viscosity = 0;
  double typical_viscosity = 0;
  /// The largest eigenvalue of the Jacobian of all sources and the acceleration, if they are
  /// coupled.
  double coupled_rate = 0;
  std::vector<Range> reach{};  ///< an estimate, for each of the problem's variables

  std::string equation{};
  std::vector<Survey> more_scalars{};

  /// The one that speaks of that equation.
  [[nodiscard]] const Survey& of(const std::string& key) const;
  /// Of any reaction or coupling.
  [[nodiscard]] double fastest_rate() const;
};

/// Samples the initial state, the boundaries until `end`, and the laws over the range that phi may
/// reach. It does not use the time step.
Survey survey(const model::Problem& problem, double end);

/// Throws what `model::diagnose` finds at the sampled cells, and refuses an inlet with no outlet.
void check_samples(const model::Problem& problem, const model::System& system, double end);

/// A time step that puts the physical rates near 1 if it can, keeps the Mach number and the change
/// of density low, and follows the reaction and the data.
double choose_time_step(const model::Problem& problem, const Survey& survey);

}  // namespace gpmrt::analysis
