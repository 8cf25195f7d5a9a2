// A flow's moments about its own velocity. Beyond the second ones, a lattice has the raw moments
// a^2 b and a^2 b^2 for each pair of axes a and b.
#pragma once

#include "gpmrt/model/lattice.hpp"

namespace gpmrt::model {

/// The powers of x, y and z in every raw moment of a flow's lattice, by rising degree.
std::vector<Velocity> raw_powers(const Lattice& lattice);

/// `Lattice::from_raw` for an equilibrium that is a product of one for each axis. The usual one on
/// D3Q19 has a share of the third axis in a^2 b^2.
Matrix product_from_raw(const Lattice& lattice);

/// What a departure from equilibrium gains as seen from a frame that moves at -u. Each entry of
/// `carried`, rho u_a^2, adds the equilibrium's own terms of third and fourth order in u.
Vector gain_in_motion(const Lattice& lattice, const Vector& u, const Vector& departure,
                      const Vector& carried);

/// The change of those terms of the equilibrium under a force.
Vector higher_force_term(const Lattice& lattice, const Vector& u, const Vector& force);

}  // namespace gpmrt::model
