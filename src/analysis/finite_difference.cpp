#include "gpmrt/analysis/finite_difference.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "analysis/stencil_algebra.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "gpmrt/model/rounding.hpp"

namespace gpmrt::analysis {
namespace {

// Extra digits keep what cancels well below the smallest weight that counts.
using Precise = Dense<long double>;

constexpr double negligible = 4e-15;
constexpr int most_kept_in_space = 9;  ///< moments that survive a collision

StencilMatrix<long double> precise_propagation(const model::Species& species) {
  const model::Lattice& lattice = species.lattice;
  const Precise m = lattice.to_moments.cast<long double>();
  Precise inverse = lattice.to_populations.cast<long double>();
  const Precise residual = Precise::Identity(m.rows(), m.rows()) - product(m, inverse);
  inverse += product(inverse, residual);  // a Newton step gives the extra digits
  const auto [behind, here, beyond] = species.propagation.shares();
  return propagation_stencil<long double>(lattice.velocities, m, inverse, {behind, here, beyond});
}

/// `level` has a row for each moment and a column for each input, and a last one for the constant.
void append_level(FiniteDifferenceScheme& scheme, const StencilMatrix<long double>& level,
                  const Precise& forcing) {
  const int inputs = static_cast<int>(scheme.inputs.size());
  const int conserved = static_cast<int>(scheme.constant.size());
  int radius = -1;
  for (int input = 0; input < inputs; ++input) {
    const long double noise = negligible * forcing.col(input).cwiseAbs().maxCoeff();
    for (const auto& [offset, matrix] : level) {
      std::vector<double> weights(conserved);
      for (int j = 0; j < conserved; ++j) {
        if (std::abs(matrix(j, input)) > noise) weights[j] = static_cast<double>(matrix(j, input));
      }
      if (std::ranges::all_of(weights, [](double w) { return w == 0; })) continue;
      scheme.terms.push_back({scheme.levels(), input, offset, weights});
      radius = std::max({radius, std::abs(offset[0]), std::abs(offset[1]), std::abs(offset[2])});
    }
  }
  for (int j = 0; j < conserved; ++j) {
    long double sum = 0;
    for (const auto& entry : level) sum += entry.second(j, inputs);
    if (std::abs(sum) > negligible * forcing.col(inputs).cwiseAbs().maxCoeff()) {
      scheme.constant[j] += static_cast<double>(sum);
    }
  }
  scheme.radii.push_back(radius);
}

/// The weights of an input sum to 1 or 0 where the scheme conserves; make that hold exactly.
void make_conservative(FiniteDifferenceScheme& scheme) {
  std::map<std::array<int, 2>, std::vector<double*>> groups;
  for (auto& term : scheme.terms) {
    for (int j = 0; j < static_cast<int>(term.weights.size()); ++j) {
      if (term.weights[j] != 0) groups[{j, term.input}].push_back(&term.weights[j]);
    }
  }
  for (const auto& [pair, weights] : groups) {
    const double total = pair[0] == pair[1] ? 1 : 0;
    long double sum = 0;
    long double size = 0;
    for (const double* weight : weights) {
      sum += *weight;
      size += std::abs(*weight);
    }
    if (std::abs(sum - total) < 1e-12 * size) model::make_sum_exact(weights, total);
  }
}

}  // namespace

int FiniteDifferenceScheme::radius() const { return std::ranges::max(radii); }

FiniteDifferenceScheme derive(const model::Species& species) {
  const int q = species.lattice.size();
  const model::Vector moments = species.moments();
  const formula::LinearForm g =
      formula::linear_form(species.forcing, std::span(moments).first(species.conserved));
  Precise forcing(q, g.atoms.size() + 1);
  for (int i = 0; i < q; ++i) {
    for (int k = 0; k + 1 < forcing.cols(); ++k) forcing(i, k) = g.weights[k][i];
    forcing(i, forcing.cols() - 1) = g.constant[i];
  }

  const Precise kept = Precise::Identity(q, q) - species.relaxation.value().cast<long double>();

  FiniteDifferenceScheme scheme;
  scheme.inputs = g.atoms;
  scheme.constant.resize(species.conserved);
  scheme.start_steps = model::rank(kept.cast<double>());
  if (species.lattice.dimensions == 3 && scheme.start_steps > most_kept_in_space) {
    throw bad_input(
        "{0}.rates: with {1} moments whose rates are not 1, the finite-difference scheme of the "
        "{0} has {2} "
        "levels, each with a stencil up to {3} cells wide. The limit in three dimensions is {4} "
        "levels. Set more rates to 1, "
        "or set scheme.method = \"lb\"",
        species.name, scheme.start_steps, scheme.start_steps + 1,
        std::min(2 * scheme.start_steps + 3, 21), most_kept_in_space + 1);
  }
  for (const auto& level : past_levels(precise_propagation(species), kept, scheme.start_steps,
                                       forcing, species.conserved)) {
    append_level(scheme, level, forcing);
  }
  while (scheme.radii.back() < 0) scheme.radii.pop_back();
  for (int& radius : scheme.radii) radius = std::max(radius, 0);
  make_conservative(scheme);
  return scheme;
}

}  // namespace gpmrt::analysis
