// The macroscopic equations that a `System` follows, in cells and steps, as expressions of its
// state:
//
//     d/dt phi + div(flux) = div(conductivity grad(diffused)) + gain
//
// for a scalar and for each component of a flow's momentum. They need not be accurate, as they only
// guide the search.
#pragma once

#include <vector>

#include "gpmrt/model/system.hpp"

namespace gpmrt::steady {

using formula::Expr;

/// What a patch does to one field.
struct Edge {
  enum class Kind { closed, fixed, free };
  Kind kind = Kind::closed;
  Expr inflow{};  ///< through a closed one, for each face, by the values there
};

struct Balance {
  int slot = 0;
  const model::Species* species = nullptr;
  model::Tensor conductivity;
  model::Vector diffused;  ///< for each axis
  model::Vector flux;
  model::Vector velocity;  ///< at which a small change drifts
  Expr gain;
  Expr braking{};           ///< the rate at which a drag takes a momentum
  std::vector<Edge> edges;  ///< by patch

  [[nodiscard]] Expr variable() const { return formula::state(slot); }
};

/// Balances that are solved together: scalars that react with each other, or a flow's mass and then
/// its momenta.
using Group = std::vector<Balance>;

/// The groups of scalars, and then the flow's. The problem is in the carried quantities.
std::vector<Group> find_groups(const model::Problem& problem, const model::System& system);

inline bool is_flow(const Group& group) { return group.front().species->is_flow(); }

/// Whether a step is linear in the state, but for a constant.
bool is_affine(const model::Problem& problem, const model::System& system);

/// The species that a slot serves.
const model::Species& owner_of(const model::System& system, int slot);

}  // namespace gpmrt::steady
