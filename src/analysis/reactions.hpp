// Sources that couple several variables: where they lead, and how fast they act.
//
// Without transport, each place follows d(phi)/dt = R(phi). Transport adds mixtures of the states
// that exist. So the states that matter lie along the paths that start from samples and from their
// mixtures, and the step must follow the largest eigenvalue of the Jacobian on those paths.
#pragma once

#include "analysis/sampling.hpp"

namespace gpmrt::analysis {

/// Whether a source uses another variable, or the acceleration uses the velocity.
bool has_coupled_laws(const model::Problem& problem);

struct ReactionPaths {
  std::vector<formula::Point> states;
  /// How fast a source changes along them, relative to its size. One that only follows other
  /// scalars, such as a dose, adds no eigenvalue.
  double pace = 0;
};

/// Follows them for `duration`, and widens `reach` to hold them.
ReactionPaths follow_reactions(const model::Problem& problem, double duration, double end,
                               Ranges& reach);

/// Of the sources and the acceleration by the scalars and the velocity, at the states. Drag is
/// left out, as the step treats it implicitly.
double largest_eigenvalue(const model::Problem& problem, const std::vector<formula::Point>& states,
                          const Ranges& reach);

}  // namespace gpmrt::analysis
