// Fluxes and diffused quantities that use other scalars.
//
// Two scalars that each move the other make waves, or diffuse, faster than either does alone. With
// J the Jacobian of B or D, scalar i gains the sum over j of sqrt|J_ij J_ji|. That does not depend
// on the scalars' units, and it is exact for a pair that is otherwise alike.
#pragma once

#include "analysis/sampling.hpp"

namespace gpmrt::analysis {

/// What the others add to |dB/dphi| along each axis.
model::Vector cross_speeds(const model::Problem& problem, const ScalarEquation& scalar);
/// What they add to dD/dphi.
Expr cross_slope(const model::Problem& problem, const ScalarEquation& scalar);

/// `frozen`, with both added: the fastest wave in which the equation has a part.
model::Problem frozen_with_partners(const model::Problem& problem, const std::string& equation,
                                    const OperatingPoint& at);

/// A warning if two scalars diffuse each other so strongly that a mixture of them runs backwards.
std::vector<std::string> backward_diffusion(const model::Problem& problem, double end);

}  // namespace gpmrt::analysis
