#include "gpmrt/analysis/linear_scheme.hpp"

#include <cmath>

#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::analysis {
namespace {

using model::Matrix;

Matrix jacobian(const model::Vector& values, int first_slot, int slots,
                const formula::Point& point) {
  Matrix result(values.size(), slots);
  for (int i = 0; i < result.rows(); ++i) {
    for (int j = 0; j < slots; ++j) {
      result(i, j) = evaluate(derivative(values[i], formula::state(first_slot + j)), point);
    }
  }
  return result;
}

Eigen::MatrixXcd with_slopes(const Matrix& value, const std::vector<Matrix>& slopes,
                             const Wavenumber& k) {
  Eigen::MatrixXcd result = value;
  for (std::size_t axis = 0; axis < slopes.size(); ++axis) {
    result.imag() += std::sin(k[axis]) * slopes[axis];
  }
  return result;
}

}  // namespace

std::vector<std::string> equations(const model::Problem& problem) {
  std::vector<std::string> names;
  for (const model::ScalarEquation& scalar : problem.scalars()) {
    if (!scalar.stays()) names.push_back(scalar.key);
  }
  if (problem.flow) names.emplace_back("flow");
  return names;
}

model::Problem frozen(const model::Problem& problem, const std::string& equation,
                      const OperatingPoint& at) {
  model::Problem result = problem;
  const model::Vector flow_velocity(at.flow_velocity.begin(), at.flow_velocity.end());
  result.more_scalars.clear();
  result.formulas.clear();
  result.integrals.clear();
  if (equation == "flow") {
    result.scalar.reset();
    result.flow->viscosity_law.reset();
    result.flow->smagorinsky = 0;
    result.flow->drag = 0;
    result.flow->acceleration = model::Vector(flow_velocity.size());
    result.flow->initial_velocity = flow_velocity;
    result.flow->initial_pressure = result.flow->reference_pressure = 0;
    result.flow->reference_acceleration = {};
    return result;
  }
  result.scalar = problem.scalar_of(equation);
  const formula::Expr variable = result.scalar->variable();
  result.scalar->index = 0;
  const auto slope = [&](formula::Expr law) {
    return evaluate(derivative(law, variable), at.point);
  };
  result.flow.reset();
  model::ScalarEquation& scalar = *result.scalar;
  model::Vector velocity = scalar.flux.value_or(scalar.velocity.value_or(flow_velocity));
  for (formula::Expr& entry : velocity) {
    entry = scalar.flux ? slope(entry) : evaluate(entry, at.point);
  }
  scalar.velocity = velocity;
  scalar.flux.reset();
  scalar.diffusivity = model::as_tensor(model::as_matrix(scalar.diffusivity, at.point));
  for (model::Tensor* tensor : {&scalar.diffused, &scalar.auxiliary}) {
    for (model::Vector& row : *tensor) {
      for (formula::Expr& entry : row) entry = slope(entry) * formula::phi();
    }
  }
  scalar.source = slope(scalar.source) * formula::phi();
  scalar.initial = scalar.reference = 0;
  return result;
}

LinearScheme::LinearScheme(model::Problem frozen_problem) {
  if (frozen_problem.scalar) frozen_problem.scalar->source = 0;
  const model::System system = model::discretise(frozen_problem);
  species_ = system.species.front();
  const model::Lattice& lattice = species_.lattice;
  const int conserved = species_.conserved;
  const int stored = static_cast<int>(species_.stored.size());
  formula::Point point{.state = std::vector<double>(system.slot_count())};
  for (int k = 0; k < conserved; ++k) point.state[k] = species_.initial[k].value();
  for (int k = conserved; k < stored; ++k) {
    point.state[k] = evaluate(species_.settled[species_.stored[k]], point);
  }

  // How m* answers to a slot that holds `value`, by way of the conserved moments.
  const auto through = [&](int slot, formula::Expr value) -> Matrix {
    return lattice.to_populations * jacobian(species_.collided, slot, 1, point) *
           jacobian({value}, 0, conserved, point);
  };
  const int size = stored + (system.memories.empty() ? 0 : conserved);
  collision_ = Matrix::Zero(lattice.size(), size);
  collision_slopes_.assign(lattice.dimensions, collision_);
  collision_.leftCols(stored) =
      lattice.to_populations * jacobian(species_.collided, 0, stored, point);
  for (const model::Memory& memory : system.memories) {
    collision_.rightCols(conserved) += through(memory.slot, memory.value);
  }
  for (const model::Divergence& divergence : system.divergences) {
    for (int axis = 0; axis < lattice.dimensions; ++axis) {
      collision_slopes_[axis].leftCols(conserved) += through(divergence.slot, divergence.of[axis]);
    }
  }
  stored_rows_ = lattice.to_moments(species_.stored, Eigen::indexing::all);

  const Matrix equilibrium = jacobian(species_.equilibrium, 0, conserved, point);
  equilibrium_ = Matrix::Zero(size, conserved);
  equilibrium_.bottomRows(conserved).setIdentity();
  equilibrium_.topRows(stored) = equilibrium(species_.stored, Eigen::indexing::all);
  for (int axis = 0; frozen_problem.start == model::Start::consistent && axis < lattice.dimensions;
       ++axis) {
    Matrix lag = -species_.propagation.a * model::as_matrix(species_.relaxation_times, point) *
                 species_.start_transport(axis) * equilibrium;
    lag.topRows(conserved).setZero();
    start_slopes_.emplace_back(Matrix::Zero(size, conserved)).topRows(stored) =
        lag(species_.stored, Eigen::indexing::all);
  }
}

Eigen::MatrixXcd LinearScheme::amplification(const Wavenumber& k) const {
  const auto [behind, here, beyond] = species_.propagation.shares();
  Eigen::MatrixXcd populations = with_slopes(collision_, collision_slopes_, k);
  for (int i = 0; i < populations.rows(); ++i) {
    const model::Velocity& e = species_.lattice.velocities[i];
    const std::complex<double> shift = std::polar(1.0, k[0] * e[0] + k[1] * e[1] + k[2] * e[2]);
    populations.row(i) *= behind * std::conj(shift) + here + beyond * shift;
  }
  const auto size = collision_.cols();
  Eigen::MatrixXcd step(size, size);
  step.topRows(stored_rows_.rows()) = stored_rows_.lazyProduct(populations);
  step.bottomRows(size - stored_rows_.rows()).setIdentity();
  return step;
}

Eigen::MatrixXcd LinearScheme::start(const Wavenumber& k) const {
  return with_slopes(equilibrium_, start_slopes_, k);
}

}  // namespace gpmrt::analysis
