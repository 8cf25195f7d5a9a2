// A viscosity that varies, as the relaxation time tau of the shear stress in each cell.
//
// The stress's departure from equilibrium tells the product of tau and the shear rate. With
// Smagorinsky's term alone, tau then solves a quadratic. For any other law of the shear rate, each
// step improves on the previous step's tau, so a steady state is exact.
#pragma once

#include "gpmrt/model/system.hpp"

namespace gpmrt::model {

/// Where a law gives more, as in the plug of a fluid that thins with shear, it is cut off here.
inline constexpr double longest_shear_time = 1e3;

/// cs^2 dt in the user's units, which turns a relaxation time into a viscosity.
double viscosity_unit(const Problem& problem);

/// The law with Smagorinsky's term.
Expr whole_viscosity(const Problem& problem);
/// Whether the step must remember tau.
bool follows_shear_rate(const Problem& problem);
std::vector<Requirement> viscosity_requirements(const Problem& problem);

struct Shear {
  Expr rate;  ///< sqrt(2 S:S), in the user's units
  Expr time;
};

/// `variables` has all but the shear rate, and `product` is that rate times tau.
Shear shear_of(const Problem& problem, Vector variables, Expr product, Expr previous_time);
/// A field.
Expr initial_shear_time(const Problem& problem);

}  // namespace gpmrt::model
