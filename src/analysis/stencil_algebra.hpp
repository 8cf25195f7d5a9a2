// The elimination behind the finite-difference scheme, over any kind of number. The formulas are in
// finite_difference.hpp.
#pragma once

#include <map>
#include <vector>

#include "analysis/dense.hpp"
#include "gpmrt/model/lattice.hpp"

namespace gpmrt::analysis {

/// A matrix of stencils, as one matrix for each offset.
template <class Number>
using StencilMatrix = std::map<model::Velocity, Dense<Number>>;

template <class Number>
void add_at(StencilMatrix<Number>& stencils, const model::Velocity& offset,
            const Dense<Number>& value) {
  const auto [entry, is_new] = stencils.try_emplace(offset, value);
  if (!is_new) entry->second += value;
}

template <class Number>
StencilMatrix<Number> convolved(const StencilMatrix<Number>& left,
                                const StencilMatrix<Number>& right) {
  StencilMatrix<Number> result;
  for (const auto& [p, a] : left) {
    for (const auto& [q, b] : right) {
      add_at(result, {p[0] + q[0], p[1] + q[1], p[2] + q[2]}, product(a, b));
    }
  }
  return result;
}

/// W = M diag(p0 + p- shift(-e_i) + p+ shift(e_i)) inverse(M), for the shares p-, p0 and p+.
template <class Number>
StencilMatrix<Number> propagation_stencil(const std::vector<model::Velocity>& velocities,
                                          const Dense<Number>& to_moments,
                                          const Dense<Number>& to_populations,
                                          const std::array<Number, 3>& shares) {
  StencilMatrix<Number> w;
  for (int i = 0; i < std::ssize(velocities); ++i) {
    const auto [x, y, z] = velocities[i];
    const Dense<Number> projection = product<Number>(to_moments.col(i), to_populations.row(i));
    for (int k = -1; k <= 1; ++k) {
      add_at<Number>(w, {k * x, k * y, k * z}, projection * shares[k + 1]);
    }
  }
  return w;
}

/// The stencils of each past level, newest first, with a row for each conserved moment. `kept` is
/// I - S, of this rank, and `forcing` is g, with a column for each input; the conserved moments are
/// the first inputs.
template <class Number>
std::vector<StencilMatrix<Number>> past_levels(const StencilMatrix<Number>& w,
                                               const Dense<Number>& kept, int rank,
                                               const Dense<Number>& forcing, int conserved) {
  using Stencils = StencilMatrix<Number>;
  const model::Velocity origin{};
  const Stencils a = convolved(w, Stencils{{origin, kept}});
  const Stencils w_g = convolved(w, Stencils{{origin, forcing}});
  Stencils b{{origin, Dense<Number>::Identity(kept.rows(), kept.cols())}};
  std::vector<Stencils> levels;
  for (int k = 0; k <= rank; ++k) {
    Stencils rows;
    for (const auto& [offset, matrix] : b) rows[offset] = matrix.topRows(conserved);
    Stencils& level = levels.emplace_back(convolved(rows, w_g));
    if (k == rank) break;
    b = convolved(a, b);
    for (auto& [offset, matrix] : b) {
      Number gamma = 0;
      for (int i = 0; i < matrix.rows(); ++i) gamma -= matrix(i, i);
      gamma = gamma / (k + 1);
      for (int i = 0; i < matrix.rows(); ++i) matrix(i, i) += gamma;
      for (int j = 0; j < conserved; ++j) level[offset](j, j) -= gamma;
    }
  }
  return levels;
}

}  // namespace gpmrt::analysis
