// Small cases in lattice units, and the pieces to vary them with.
#pragma once

#include "support/experiment.hpp"

namespace gpmrt::test {

/// A periodic grid of 23 by 19 unit cells, with dt = 1 and no equation yet.
inline const std::string unit_grid = R"toml(
[constants]
nx = 23
ny = 19
kx = "2 * pi / nx"
ky = "2 * pi / ny"
[grid]
upper = ["nx", "ny"]
cells = ["nx", "ny"]
[time]
dt = 1
steps = 30
)toml";

inline const Sets drifting_scalar{
    "scalar.diffusivity=[[0.1, 0.03], [0.03, 0.15]]", "scalar.velocity=[0.03, -0.02]",
    "scalar.initial=1 + sin(kx * x) * cos(ky * y) + 0.3 * cos(2 * kx * x + ky * y)"};

inline const Sets nonlinear_scalar{
    "scalar.diffusivity=[[0.1, 0.03], [0.03, 0.15]]",
    "scalar.flux=['0.02 * phi^2', '0.03 * phi * sin(kx * x + 0.01 * t)']",
    "scalar.diffused=phi + 0.05 * phi^2",
    "scalar.source=0.01 * phi * (1 - phi) + 0.002 * cos(ky * y) * sin(0.1 * t)",
    "scalar.initial=1 + 0.5 * sin(kx * x) * cos(ky * y)"};

inline const Sets stirred_flow{
    "flow.viscosity=0.05", "flow.acceleration=['2e-4 * sin(ky * y)', 1e-6]",
    "flow.initial.velocity=['0.02 * cos(ky * y) + 0.01', '0.02 * sin(kx * x)']",
    "flow.initial.pressure=1e-3 * cos(kx * x + ky * y)"};

/// The same with a uniform force.
inline const Sets pushed_flow = stirred_flow + Sets{"flow.acceleration=[2e-5, -1e-5]"};

inline const Sets carried_scalar =
    stirred_flow + Sets{"scalar.diffusivity=0.08", "scalar.initial=sin(kx * x) + cos(ky * y)",
                        "flow.acceleration=[0, '2e-4 * phi']"};

inline const Sets general_propagation{"scheme.a=0.7", "scheme.b=0.55"};
inline const std::vector<Sets> both_propagations{{}, general_propagation};
inline const Sets finite_differences{"scheme.method=fd"};

/// The same condition on the sides named by their initials, such as "lr".
inline Sets on_sides(const std::string& initials, const std::string& equation,
                     const std::string& condition) {
  Sets sets;
  for (const std::string side : model::side_names) {
    if (initials.find(side.front()) != std::string::npos) {
      sets.push_back(fmt::format("boundary.{}.{}={}", side, equation, condition));
    }
  }
  return sets;
}

inline const Sets driven_box =
    on_sides("lrb", "flow", "wall") + on_sides("t", "flow", "{ velocity = [0.03, 0] }");

/// Every kind of side, varying in space and time, and a heated obstacle in the middle.
inline const Sets everything =
    carried_scalar +
    Sets{"boundary.left.flow={ velocity = ['0.02 + 0.005 * sin(0.1 * t + ky * y)', 0] }",
         "boundary.right.flow={ pressure = '1e-4 * sin(0.05 * t)' }",
         "boundary.bottom.flow=slip",
         "boundary.top.flow=wall",
         "boundary.left.scalar={ value = 'cos(ky * y + 0.02 * t)' }",
         "boundary.right.scalar=outflow",
         "boundary.bottom.scalar={ flux = '1e-3 * cos(kx * x + 0.1 * t)' }",
         "boundary.top.scalar=no-flux",
         "obstacle=[{ name = 'post', scalar.value = 2 }]",
         "obstacle[0].inside=hypot(x - nx / 2 - 0.2, y - ny / 2) - 3.3"};

inline Sets cells(int nx, int ny) {
  return {fmt::format("constants.nx={}", nx), fmt::format("constants.ny={}", ny)};
}
inline Sets steps(int count) { return {fmt::format("time.steps={}", count)}; }

/// A linearly stable scheme with random a, b and rates, all rates in [0.5, 1.8].
Sets random_scheme(Random& random, const std::string& equation);

}  // namespace gpmrt::test
