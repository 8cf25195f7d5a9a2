// Three ways from a species' collided moments to its next ones. They differ only in round-off, and
// none makes or loses mass by a rounded weight.
#pragma once

#include <vector>

#include "codegen/algebra.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::codegen {

struct Propagated {
  std::vector<Sum>
      stored;  ///< the moments that the species stores, a lead behind the incoming cell
  Sum alarm;   ///< finite if the incoming cell's collision is
};

/// How far ahead of the cell that it finishes a step reads, along each axis.
Offset lead_of(const model::Species& species);

/// The populations wait until the moments take them all in. That suits a flow with many moments.
Propagated gathered(Algebra& algebra, const model::Species& species,
                    const std::vector<Sum>& collided);

/// Each slice of populations across the last axis adds to running sums of the moments, and only
/// those wait long. That suits a species that stores few moments.
Propagated accumulated(Algebra& algebra, const model::Species& species,
                       const std::vector<Sum>& collided);

/// No population is formed: the few values that they are all made of go through stencils, into
/// running sums. That suits a scalar whose collision is nearly linear.
Propagated filtered(Algebra& algebra, const model::Species& species,
                    const std::vector<Sum>& collided);

}  // namespace gpmrt::codegen
