// The functions of modified_equation.hpp, over any kind of number.
#pragma once

#include "analysis/expansion.hpp"

namespace gpmrt::analysis {

/// From the lattice's moments to the same about `sign` times the velocity.
template <class Number>
Dense<Number> moments_about(const Parameters<Number>& p, int sign) {
  // The coefficient of x^low in (x - u)^high
  const auto binomial = [](int high, int low, const Number& u) -> Number {
    return high < low ? 0 : high == low ? 1 : high == low + 1 ? u * -high : u * u;
  };
  Dense<Number> shift(p.times.rows(), p.times.rows());
  for (int i = 0; i < shift.rows(); ++i) {
    for (int j = 0; j < shift.cols(); ++j) {
      shift(i, j) = 1;
      for (int axis = 0; axis < p.dimensions(); ++axis) {
        shift(i, j) = shift(i, j) * binomial(p.raw_powers[i][axis], p.raw_powers[j][axis],
                                             p.velocity[axis] / p.particle_speed() * sign);
      }
    }
  }
  return product(product(p.from_all_raw, shift), p.to_all_raw);
}

template <class Number>
std::vector<EquationOver<Number>> modified_over(const model::Problem& problem,
                                                const Parameters<Number>& p, Scaling scaling,
                                                int order) {
  order = std::min(order, highest_nonlinear_order(problem));
  return Expansion(problem, p, scaling, order).equations();
}

template <class Number>
std::vector<EquationOver<Number>> linearised_over(const model::Problem& problem,
                                                  Parameters<Number> p, Scaling scaling,
                                                  int order) {
  if (p.is_central()) {
    // A uniform flow is at equilibrium, so a small change of S has nothing to act on.
    p.times = product(product(moments_about(p, -1), p.times), moments_about(p, 1));
    p.times.leftCols(1 + p.dimensions()).setIdentity();
  }
  if (problem.flow) scaling = Scaling::acoustic;
  if (!p.is_mapped() || scaling == Scaling::acoustic) {
    return Expansion(problem, p, scaling, order).linearised();
  }
  // A map's numbers hold all powers of u at once, so each derivative has one term. It is of the
  // order of its leading part, which for an odd derivative goes with u.
  auto equations = Expansion(problem, p, Scaling::acoustic, order + order % 2).linearised();
  for (auto& term : equations.front().terms) term.order -= term.order % 2;
  return equations;
}

/// `linearise` gives the equations, up to second derivatives, for a set of parameters.
template <class Number, class Linearise>
std::vector<std::pair<std::string, Number>> transport_of(const Parameters<Number>& moving,
                                                         bool is_flow, const Linearise& linearise) {
  Parameters<Number> at_rest = moving;
  std::ranges::fill(at_rest.velocity, 0);
  if (is_flow) {
    const auto equations = linearise(at_rest);
    const Number shear = equations[1].coefficient("rho*u_x", {0, 0, 2});
    return {{"viscosity", shear},
            {"bulk_viscosity", equations[1].coefficient("rho*u_x", {0, 2}) -
                                   (moving.dimensions() == 3 ? shear * 4 / 3 : shear)},
            {"density_diffusivity", equations[0].coefficient("rho", {0, 2})}};
  }
  const auto entries = model::tensor_entries(moving.dimensions());
  std::ranges::fill(at_rest.auxiliary, 0);
  std::ranges::transform(entries, at_rest.diffused.begin(),
                         [](const auto& entry) { return entry[0] == entry[1] ? 1 : 0; });
  std::vector<std::pair<std::string, Number>> result;
  for (const bool is_moving : {false, true}) {
    const auto equation = linearise(is_moving ? moving : at_rest).front();
    for (const auto [a, b] : entries) {
      std::array<int, 4> derivatives{};
      ++derivatives[1 + a];
      ++derivatives[1 + b];
      result.emplace_back(
          (is_moving ? "effective_diffusivity_" : "diffusivity_") + axis_name(a) + axis_name(b),
          equation.coefficient("phi", derivatives) / (a == b ? 1 : 2));
    }
  }
  return result;
}

}  // namespace gpmrt::analysis
