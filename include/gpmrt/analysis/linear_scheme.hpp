#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "gpmrt/analysis/survey.hpp"

namespace gpmrt::analysis {

/// A wave's phase advance for each cell, along each axis.
using Wavenumber = std::array<double, 3>;

/// One equation of a problem, by its key, alone and with its coefficients frozen. A
/// scalar's laws become linear in phi, and a flow loses its acceleration and starts from a uniform
/// velocity.
model::Problem frozen(const model::Problem& problem, const std::string& equation,
                      const OperatingPoint& at);

/// The keys of the equations that move something: "scalar", "scalars.NAME" and "flow".
std::vector<std::string> equations(const model::Problem& problem);

/// A frozen problem's step, linearised about its initial state, as it acts on waves exp(i k.x).
/// It leaves out the reaction R: growth from that is the equation's own.
class LinearScheme {
 public:
  explicit LinearScheme(model::Problem frozen_problem);

  /// The matrix that takes the stored moments, followed by the previous conserved moments if the
  /// scheme remembers them, through one step.
  [[nodiscard]] Eigen::MatrixXcd amplification(const Wavenumber& k) const;
  /// From the conserved moments to that state at the start of a run.
  [[nodiscard]] Eigen::MatrixXcd start(const Wavenumber& k) const;

  [[nodiscard]] const model::Species& species() const { return species_; }

 private:
  model::Species species_;
  model::Matrix equilibrium_;  ///< d m_eq / d conserved
  model::Matrix stored_rows_;  ///< of M
  /// From the state to post-collision populations, and the part that acts on central differences.
  model::Matrix collision_;
  std::vector<model::Matrix> collision_slopes_;
  std::vector<model::Matrix> start_slopes_;
};

}  // namespace gpmrt::analysis
