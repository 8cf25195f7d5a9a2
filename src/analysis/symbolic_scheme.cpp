#include "analysis/symbolic_scheme.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/parameters.hpp"
#include "analysis/stencil_algebra.hpp"
#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::analysis {
namespace {

/// The raw moment of these axes, as a plain sum of terms.
formula::Expr raw_moment(const model::Lattice& lattice, const model::Vector& moments,
                         const std::vector<int>& axes) {
  using model::operator*;
  model::Matrix row = model::Matrix::Ones(1, lattice.size());
  for (int i = 0; i < lattice.size(); ++i) {
    for (const int axis : axes) row(i) *= lattice.velocities[i][axis];
  }
  const formula::LinearForm form = formula::linear_form(
      model::as_tensor(model::without_noise(row * lattice.to_populations)) * moments);
  formula::Expr sum = form.constant[0];
  for (std::size_t k = 0; k < form.atoms.size(); ++k) sum += form.weights[k][0] * form.atoms[k];
  return sum;
}

/// A linear scalar's m_eq, for phi = 1.
Dense<Polynomial> linear_equilibrium(const Parameters<Polynomial>& p) {
  const Polynomial c = p.particle_speed();
  Dense<Polynomial> column = p.from_raw.col(0);
  for (int a = 0; a < p.dimensions(); ++a) column += p.first(a) * (p.velocity[a] / c);
  int k = 0;
  for (const auto [a, b] : model::tensor_entries(p.dimensions())) {
    column +=
        p.second(a, b) * (p.chi * p.sound_speed_squared * p.diffused[k] + p.auxiliary[k] / (c * c));
    ++k;
  }
  return column;
}

/// Sets the scheme's inputs, and gives g = S m_eq + sigma with a column for each.
Dense<Polynomial> choose_inputs(SymbolicScheme& scheme, const model::Species& species,
                                const Parameters<Polynomial>& p) {
  using model::operator*;
  using model::operator-;
  const model::Vector moments = species.moments();
  scheme.inputs.assign(moments.begin(), moments.begin() + species.conserved);
  const formula::LinearForm form = formula::linear_form(species.settled, scheme.inputs);
  const bool is_linear =
      form.atoms.size() == 1 && form.constant == std::vector(moments.size(), 0.0);

  Dense<Polynomial> forcing = product<Polynomial>(
      p.rates, is_linear ? linear_equilibrium(p) : p.from_raw.leftCols(species.conserved));
  const auto add = [&](std::string name, const model::Vector& of, const std::vector<int>& axes,
                       const Dense<Polynomial>& column) {
    const formula::Expr value = raw_moment(species.lattice, of, axes);
    if (value.is_zero()) return;
    if (!axes.empty()) name += '_';
    for (const int axis : axes) name += axis_name(axis);
    scheme.names.push_back(name);
    scheme.inputs.push_back(value);
    forcing.conservativeResize(Eigen::NoChange, forcing.cols() + 1);
    forcing.rightCols(1) = column;
  };
  const model::Vector sigma =
      species.forcing - model::as_tensor(*species.relaxation) * species.settled;
  if (!species.is_flow()) add("R", sigma, {}, p.weights());
  for (int a = 0; a < p.dimensions(); ++a) {
    if (!is_linear && !species.is_flow()) {
      add("B", species.settled, {a}, product(p.rates, p.first(a)));
    }
    add(species.is_flow() ? "F" : "G", sigma, {a}, p.first(a));
  }
  for (const auto [a, b] : model::tensor_entries(p.dimensions())) {
    if (!is_linear) add("P", species.settled, {a, b}, product(p.rates, p.second(a, b)));
    if (species.is_flow()) add("W", sigma, {a, b}, p.second(a, b));
  }
  return forcing;
}

void add_level(SymbolicScheme& scheme, const StencilMatrix<Polynomial>& stencils) {
  const int level = static_cast<int>(scheme.radii.size());
  int& radius = scheme.radii.emplace_back();
  for (int input = 0; input < std::ssize(scheme.inputs); ++input) {
    for (const auto& [offset, weights] : stencils) {
      for (int j = 0; j < weights.rows(); ++j) {
        if (weights(j, input) == 0) continue;
        scheme.terms.push_back({j, level, input, offset, weights(j, input)});
        for (const int shift : offset) radius = std::max(radius, std::abs(shift));
      }
    }
  }
}

}  // namespace

SymbolicScheme derive_symbolically(const model::Species& species,
                                   const model::Problem& frozen_problem) {
  const model::Lattice& lattice = species.lattice;
  SymbolicScheme scheme;
  const Parameters<Polynomial> p =
      symbolic_parameters(frozen_problem, scheme.symbols,
                          lattice.dimensions == 1 ? UnitRates::named : UnitRates::fixed);
  scheme.start_steps = p.named_rates;
  if (scheme.start_steps >= max_symbolic_levels) {
    throw frozen_problem.error(
        species.name + ".rates",
        fmt::format("these give a scheme of {} levels, whose formulas would be too long; the limit "
                    "is {}. Set more of them to 1, or leave out --symbolic to get numbers",
                    scheme.start_steps + 1, max_symbolic_levels));
  }
  const StencilMatrix<Polynomial> w = propagation_stencil<Polynomial>(
      lattice.velocities, exactly(lattice.to_moments), exactly(lattice.to_populations),
      {(p.a + p.b) / 2, 1 - p.b, (p.b - p.a) / 2});
  const Dense<Polynomial> kept =
      Dense<Polynomial>::Identity(lattice.size(), lattice.size()) - p.rates;
  for (const auto& level : past_levels(w, kept, scheme.start_steps,
                                       choose_inputs(scheme, species, p), species.conserved)) {
    add_level(scheme, level);
  }
  scheme.radii.resize(scheme.terms.back().level + 1);
  return scheme;
}

}  // namespace gpmrt::analysis
