// The references that a problem's data suggest. `model/references.hpp` has what they are for.
#pragma once

#include <optional>
#include <string>

#include "analysis/sampling.hpp"

namespace gpmrt::analysis {

/// A value that the program picks, and why.
struct Pick {
  double value;
  std::string reason;
};

Pick pick_scalar_reference(const model::Problem& problem, const ScalarEquation& scalar, double end);
Pick pick_reference_acceleration(const model::Problem& problem, int axis, double end);
/// It needs the reference acceleration.
Pick pick_reference_pressure(const model::Problem& problem, bool counts_initial, double end);

/// What keeps a uniform phi from being taken out of the equation, if anything does.
std::optional<std::string> why_no_reference(const model::Problem& problem,
                                            const ScalarEquation& scalar, double phi, double end);

/// Whether a given velocity or flux passes through a surface that has a given total flux, so that
/// the scalar may pile up there.
bool crosses_closed_surface(const model::Problem& problem, const ScalarEquation& scalar,
                            int surface, double phi, double end);
/// Whether a given B, at a uniform phi, has a divergence that its formula does not show: that of a
/// dataset or of a jump.
bool has_hidden_divergence(const model::Problem& problem, const ScalarEquation& scalar, double phi,
                           double end);

}  // namespace gpmrt::analysis
