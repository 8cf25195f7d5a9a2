#pragma once

#include "steady/preconditioner.hpp"
#include "steady/rates.hpp"

namespace gpmrt::steady {

/// What became of a small disturbance.
struct Fate {
  enum class Kind { dies, grows, unknown };
  Kind kind = Kind::dies;
  double growth = 1;  ///< since it was least
  Step steps = 0;     ///< in which it grew so
};

/// Takes some steps, or returns false.
using March = std::function<bool(Step)>;

/// Disturbs the simulation's steady state, which is known to within `error`, marches until the
/// trend is clear, and puts the state back. It does nothing if nothing could grow. Collective.
Fate disturb(const Mesh& mesh, const std::vector<Group>& groups, const FixedPoint& map,
             Preconditioner& preconditioner, double error, const March& march);

}  // namespace gpmrt::steady
