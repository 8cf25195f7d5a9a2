// The relaxation matrix S, brought to the lattice's standard moments.
#include <algorithm>

#include "model/physics.hpp"

namespace gpmrt::model {
namespace {

/// The same collision in the standard basis M0: inverse(N) S N, where M = N M0.
Matrix in_standard_basis(const Species& species, const Problem& problem, Matrix moments,
                         Matrix relaxation) {
  // The rows' scales are arbitrary, and must not decide the rank.
  for (int k = 0; k < moments.rows(); ++k) {
    const double scale = moments.row(k).cwiseAbs().maxCoeff();
    if (scale == 0) continue;
    moments.row(k) /= scale;
    relaxation.row(k) /= scale;
    relaxation.col(k) *= scale;
  }
  if (rank(moments) < moments.rows()) {
    throw problem.error(species.name + ".moment_matrix",
                        "the matrix is singular. Make its rows linearly independent");
  }
  const Matrix change = moments * species.lattice.to_populations;
  return without_noise(inverse(change) * relaxation * change, 1e-12);
}

std::vector<int> moments_to_store(const Species& species, const Matrix& relaxation) {
  const Matrix kept = Matrix::Identity(relaxation.rows(), relaxation.cols()) - relaxation;
  std::vector<int> needed;
  for (int k = 0; k < kept.cols(); ++k) {
    const bool viscous = species.is_flow() && species.lattice.moments[k].rate == RateKind::shear;
    if (viscous || !kept.col(k).isZero(0)) needed.push_back(k);
  }
  return *std::ranges::find_if(species.lattice.storable,
                               [&](const auto& set) { return std::ranges::includes(set, needed); });
}

}  // namespace

Matrix free_rates(const Collision& collision) {
  const int q = collision.lattice.size();
  Matrix rates = Matrix::Zero(q, q);
  for (int k = 0; k < q; ++k) rates(k, k) = collision.rates[collision.lattice.moments[k].rate];
  return rates;
}

void set_relaxation(Species& species, const Problem& problem, const Collision& collision,
                    const Matrix& standard) {
  Matrix s = collision.relaxation_matrix.value_or(standard);
  if (collision.moment_matrix) s = in_standard_basis(species, problem, *collision.moment_matrix, s);

  const std::string key =
      species.name + (collision.relaxation_matrix ? ".relaxation_matrix" : ".moment_matrix");
  const int n = species.conserved;
  const int others = species.lattice.size() - n;
  if (!s.topRightCorner(n, others).isZero(0)) {
    throw problem.error(
        key,
        fmt::format("this collision breaks the conservation of {}. The rows of S for conserved "
                    "moments must be zero in the columns of all other moments",
                    species.is_flow() ? "mass or momentum" : "the scalar"));
  }
  // Conserved moments are always at equilibrium, so their columns have no effect.
  s.leftCols(n).setIdentity();

  if (collision.relaxation_matrix || collision.moment_matrix) {
    for (const auto rate : eigenvalues(s.bottomRightCorner(others, others))) {
      if (std::abs(1.0 - rate) < 1 - 1e-14) continue;
      throw problem.error(
          key,
          fmt::format("it has the rate (eigenvalue) {:.6g}{}, outside (0, 2). Keep |1 - s| below 1",
                      rate.real(),
                      std::abs(rate.imag()) < 1e-9 ? "" : fmt::format("{:+.6g}i", rate.imag())));
    }
  }
  const Matrix times = without_noise(inverse(s), 1e-15);
  if (collision.moment_matrix && !collision.relaxation_matrix) {
    const RateKind physical = species.is_flow() ? RateKind::shear : RateKind::flux;
    const Matrix wanted = inverse(standard);
    for (int k = 0; k < s.rows(); ++k) {
      if (species.lattice.moments[k].rate != physical ||
          std::abs(times(k, k) / wanted(k, k) - 1) < 1e-9) {
        continue;
      }
      throw problem.error(
          key,
          "with the rates applied row by row, these moments change the viscosity or "
          "diffusivity. Keep the standard order of rows, or give relaxation_matrix too");
    }
  }
  species.relaxation = s;
  species.relaxation_times = as_tensor(times);
  species.stored = moments_to_store(species, s);
}

}  // namespace gpmrt::model
