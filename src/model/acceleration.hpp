// An acceleration A that depends on the velocity: drag, Coriolis's and Forchheimer's terms.
//
// The step adds F to the momentum j, and F = A(u) is implicit:
//
//     u = j / rho + F / 2 + (F - F_previous) / 16
//
// Without the last term this is the trapezoidal rule, under which a strong drag makes j flip its
// sign for ever. With it the flip shrinks threefold in each step. The order stays two, and a steady
// state is the same: the mass that moves is rho u. One Newton step from F_previous solves for F,
// exactly so if A is linear or the flow is steady.
#pragma once

#include "gpmrt/model/problem.hpp"

namespace gpmrt::model {

/// In lattice units.
struct Motion {
  Vector velocity;
  Vector acceleration;
};

bool has_implicit_acceleration(const Problem& problem);

/// `variables` has the scalars and the pressure, and `unforced` is j / rho.
Motion implicit_motion(const Problem& problem, const Vector& variables, const Vector& unforced,
                       const Vector& previous);

/// As fields. A drag that is too quick for the step has already done its work.
Motion initial_motion(const Problem& problem);

}  // namespace gpmrt::model
