// From a species' collided moments to its populations.
#pragma once

#include <vector>

#include "codegen/algebra.hpp"
#include "gpmrt/model/lattice.hpp"

namespace gpmrt::codegen {

struct Populations {
  std::vector<Sum> all;
  Sum even;  ///< the sum of the pairs' even parts
};

/// f* = inverse(M) m*. Two opposite populations are an even part plus and minus an odd one, and
/// come divided by `divisor`. The one at rest is the mass that they leave, so that no rounded
/// weight makes or loses any.
Populations populations_of(Algebra& algebra, const model::Lattice& lattice,
                           const std::vector<Sum>& moments, double divisor);

}  // namespace gpmrt::codegen
