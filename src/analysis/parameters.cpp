#include "analysis/parameters.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "gpmrt/formula/algebra.hpp"
#include "model/central_moments.hpp"
#include "model/collision_map.hpp"
#include "model/physics.hpp"

namespace gpmrt::analysis {
namespace {

using model::Matrix;
using model::RateKind;

/// Central moments relax as raw ones do in a fluid at rest.
model::Species species_of(model::Problem problem) {
  if (problem.flow) problem.flow->frame = model::Frame::raw;
  return model::discretise(problem).species.front();
}

/// The relaxation of the moments that are not conserved, in the moments that the rates belong to.
class NamedRates {
 public:
  explicit NamedRates(const model::Problem& problem)
      : problem_(problem),
        species_(species_of(problem)),
        collision_(problem.flow ? static_cast<const model::Collision&>(*problem.flow)
                                : *problem.scalar),
        size_(species_.lattice.size() - species_.conserved),
        change_(Matrix::Identity(size_, size_)) {
    if (const auto moments =
            problem.flow ? collision_.moment_matrix : model::own_moments(*problem.scalar)) {
      change_ = (*moments * species_.lattice.to_populations).bottomRightCorner(size_, size_);
    }
    back_ = model::inverse(change_);
    rates_ = change_ * species_.relaxation->bottomRightCorner(size_, size_) * back_;
  }

  /// Sets S and its inverse.
  void name(Parameters<Polynomial>& parameters, Symbols& symbols, UnitRates unit_rates) const {
    if (problem_.scalar && problem_.scalar->rates.map) refuse();
    const int q = species_.lattice.size();
    parameters.rates = Dense<Polynomial>::Identity(q, q);
    parameters.rates.bottomRightCorner(size_, size_).setZero();
    parameters.times = parameters.rates;
    const auto add = [&](int i, int j, const Polynomial& rate, const Polynomial& time) {
      const Dense<Polynomial> projection = exactly(back_.col(i) * change_.row(j));
      parameters.rates.bottomRightCorner(size_, size_) += projection * rate;
      parameters.times.bottomRightCorner(size_, size_) += projection * time;
    };
    const int block = species_.is_flow() || q == 3 ? 0 : species_.lattice.dimensions;
    for (int i = 0; i < block; ++i) {
      for (int j = 0; j < block; ++j) add(i, j, 0, flux_time(i, j, symbols));
    }
    for (int i = 0; i < block; ++i) {
      for (int j = 0; j < block; ++j) add(i, j, flux_rate(i, j, symbols), 0);
    }
    parameters.named_rates = block;
    for (int i = block; i < size_; ++i) {
      const RateKind kind = species_.lattice.moments[species_.conserved + i].rate;
      const bool is_free = !species_.is_flow() || kind != RateKind::shear;
      if (unit_rates == UnitRates::fixed && is_free && std::abs(rates_(i, i) - 1) < 1e-13) {
        add(i, i, 1, 1);
        continue;
      }
      ++parameters.named_rates;
      const Polynomial rate =
          symbols.named({q == 3 ? fmt::format("s{}", i + 1) : model::rate_names().at(kind),
                         rates_(i, i), "rate"});
      add(i, i, rate, 1 / rate);
    }
    const Matrix named = parameters.rates.unaryExpr(
        [&](const Polynomial& entry) { return symbols.value_of(entry); });
    if (!named.isApprox(*species_.relaxation, 1e-11)) refuse();
  }

 private:
  [[noreturn]] void refuse() const {
    const char* key = collision_.relaxation_matrix ? ".relaxation_matrix"
                      : collision_.moment_matrix   ? ".moment_matrix"
                                                   : ".rates";
    throw problem_.error(species_.name + key,
                         "this collision is not made of named rates, so it cannot be written as "
                         "formulas. Leave out --symbolic to get numbers");
  }

  static std::string entry_name(int i, int j) {
    return axis_name(std::min(i, j)) + axis_name(std::max(i, j));
  }

  Polynomial flux_rate(int i, int j, Symbols& symbols) const {
    return symbols.named({"flux_" + entry_name(i, j), rates_(i, j), "rate"});
  }

  Polynomial flux_time(int i, int j, Symbols& symbols) const {
    const int d = species_.lattice.dimensions;
    const auto rate = [&](int row, int column) {
      return "flux_" + entry_name(row % d, column % d);
    };
    const auto cofactor = [&](int row, int column) {
      if (d == 2) return (row == column ? "" : "-") + rate(row + 1, column + 1);
      return fmt::format("({}*{} - {}*{})", rate(row + 1, column + 1), rate(row + 2, column + 2),
                         rate(row + 1, column + 2), rate(row + 2, column + 1));
    };
    const std::string determinant =
        d == 2 ? "flux_xx*flux_yy - flux_xy^2"
               : fmt::format("flux_xx*{} + flux_xy*{} + flux_xz*{}", cofactor(0, 0), cofactor(0, 1),
                             cofactor(0, 2));
    return symbols.named({"tau_" + entry_name(i, j),
                          model::inverse(rates_.topLeftCorner(d, d))(i, j), "relaxation time",
                          fmt::format("{}/({})", cofactor(i, j), determinant), true});
  }

  const model::Problem& problem_;
  model::Species species_;
  const model::Collision& collision_;
  int size_;
  Matrix change_;  ///< from the lattice's moments to the collision's own
  Matrix back_;
  Matrix rates_;
};

void name_scalar_slopes(Parameters<Polynomial>& named, const Parameters<double>& numbers,
                        const model::ScalarEquation& scalar, Symbols& symbols) {
  const auto slope = [&](const std::string& name, double value, const char* meaning) {
    return value == 0 ? Polynomial() : symbols.named({name, value, meaning});
  };
  const auto entries = model::tensor_entries(named.dimensions());
  const bool is_moment = scalar.correction == model::Correction::moment;
  const FalseDiffusion moment = is_moment ? false_diffusion(named) : FalseDiffusion();
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const std::string entry = axis_name(entries[k][0]) + axis_name(entries[k][1]);
    named.diffused.push_back(
        numbers.diffused[k] == 1 ? 1 : slope("d_" + entry, numbers.diffused[k], "dD/dphi"));
    if (!is_moment || moment.numerators[k] == 0) {
      named.auxiliary.push_back(slope("c_" + entry, numbers.auxiliary[k], "dC/dphi"));
      continue;
    }
    Polynomial common = moment.denominator.common_factor();
    if (symbols.write(moment.denominator / common, Notation::text)[0] == '-') common = -common;
    named.auxiliary.push_back(symbols.named(
        {"c_" + entry, numbers.auxiliary[k], "dC/dphi",
         fmt::format("{}/({})", symbols.write(moment.numerators[k] / common, Notation::text),
                     symbols.write(moment.denominator / common, Notation::text))}));
  }
  named.source = slope("r", numbers.source, "dR/dphi");
}

}  // namespace

Dense<Polynomial> exactly(const Matrix& matrix) {
  return matrix.unaryExpr([](double value) {
    if (const auto fraction = Polynomial::fraction_near(value)) return *fraction;
    throw bad_input(
        "moment_matrix leads to the number {}, which is no simple fraction, so the collision "
        "cannot be written exactly. Leave out --symbolic to get numbers",
        value);
  });
}

FalseDiffusion false_diffusion(const Parameters<Polynomial>& parameters) {
  using Exact = Dense<Polynomial>;
  // K X + X K = Y + Y^T, as in the model, with K and Y times 2 a^2 to clear the fractions.
  const int d = parameters.dimensions();
  const Polynomial unit = 2 * parameters.a * parameters.a;
  const Exact identity = Exact::Identity(d, d);
  const Exact times = parameters.times.block(1, 1, d, d) * unit;
  const Exact u = Eigen::Map<const Exact>(parameters.velocity.data(), d, 1);
  const Exact k = times + identity * (parameters.b - unit);
  const Exact y =
      product(product<Polynomial>(times - identity * (unit / 2), u), Exact(u.transpose()));
  if (d == 1) return {{y(0, 0)}, k(0, 0)};
  const Exact right = y + y.transpose();
  if (d == 3) {
    const Polynomial first = k(0, 0) + k(1, 1) + k(2, 2);
    const Exact rest = identity * first - k;
    const Exact mixed = product(k, rest);
    const Polynomial second = (mixed(0, 0) + mixed(1, 1) + mixed(2, 2)) / 2;
    const Exact adjugate = identity * second - mixed;
    const Polynomial third = product(k, adjugate)(0, 0);
    const Exact half = product(adjugate, right);
    const Exact x =
        (product(product(rest, right), rest) + right * second - half - half.transpose()) * third +
        product(half, adjugate) * first;
    return {{x(0, 0), x(0, 1), x(0, 2), x(1, 1), x(1, 2), x(2, 2)},
            2 * third * (first * second - third)};
  }
  const Polynomial trace = k(0, 0) + k(1, 1);
  const Polynomial determinant = k(0, 0) * k(1, 1) - k(0, 1) * k(1, 0);
  const Exact adjugate = identity * trace - k;
  const Exact x = right * determinant + product(product(adjugate, right), adjugate);
  return {{x(0, 0), x(0, 1), x(1, 1)}, 2 * trace * determinant};
}

Parameters<double> numeric_parameters(const model::Problem& problem) {
  const model::Species species = species_of(problem);
  const model::Lattice& lattice = species.lattice;
  Parameters<double> numbers{};
  numbers.a = problem.propagation.a;
  numbers.b = problem.propagation.b;
  numbers.dx = problem.domain.dx;
  numbers.dt = problem.dt;
  numbers.sound_speed_squared = lattice.sound_speed_squared;
  numbers.rates = species.relaxation.value();
  numbers.times = model::as_matrix(species.relaxation_times);
  numbers.from_raw = lattice.from_raw;

  const double c = problem.particle_speed();
  const auto slope = [](formula::Expr law) { return derivative(law, formula::phi()).value(); };
  for (int axis = 0; axis < lattice.dimensions; ++axis) {
    numbers.flux_matrices.push_back(lattice.flux_matrix(axis));
    numbers.velocity.push_back(problem.flow ? problem.flow->initial_velocity[axis].value()
                                            : slope(c * species.flux[axis]));
  }
  if (problem.flow && problem.flow->frame == model::Frame::central) {
    numbers.from_raw = model::product_from_raw(lattice);
    numbers.raw_powers = model::raw_powers(lattice);
    numbers.to_all_raw.resize(lattice.size(), lattice.size());
    for (int k = 0; k < lattice.size(); ++k) {
      numbers.to_all_raw.row(k) = lattice.raw_moment(numbers.raw_powers[k]);
    }
    numbers.from_all_raw = model::without_noise(model::inverse(numbers.to_all_raw), 1e-12);
  }
  if (problem.flow) return numbers;
  if (problem.scalar->rates.map) {
    numbers.mapped_equilibrium = model::map_equilibrium(*problem.scalar->rates.map, lattice);
  }
  numbers.chi = problem.scalar->chi;
  for (const auto [a, b] : model::tensor_entries(lattice.dimensions)) {
    numbers.diffused.push_back(slope(problem.scalar->diffused[a][b]));
    numbers.auxiliary.push_back(slope(c * c * species.auxiliary[a][b]));
  }
  numbers.source = slope(problem.scalar->source);
  return numbers;
}

Parameters<Polynomial> symbolic_parameters(const model::Problem& problem, Symbols& symbols,
                                           UnitRates unit_rates) {
  const Parameters<double> numbers = numeric_parameters(problem);
  Parameters<Polynomial> named;
  named.dx = symbols.named({"dx", numbers.dx, "cell size"});
  named.dt = symbols.named({"dt", numbers.dt, "time step"});
  if (problem.scalar) named.chi = symbols.named({"chi", numbers.chi, "scalar.chi"});
  for (int axis = 0; axis < numbers.dimensions(); ++axis) {
    const double u = numbers.velocity[axis];
    named.velocity.push_back(u == 0 ? 0 : symbols.named({"u_" + axis_name(axis), u, "velocity"}));
    named.flux_matrices.push_back(exactly(numbers.flux_matrices[axis]));
  }
  named.sound_speed_squared =
      numbers.dimensions() == 1
          ? 1 - symbols.named({"w0", problem.scalar->lattice.weights[0], "rest weight"})
          : Polynomial::fraction_near(numbers.sound_speed_squared).value();
  named.from_raw = exactly(numbers.from_raw);
  named.raw_powers = numbers.raw_powers;
  named.from_all_raw = exactly(numbers.from_all_raw);
  named.to_all_raw = exactly(numbers.to_all_raw);
  NamedRates(problem).name(named, symbols, unit_rates);
  named.a = symbols.named({"a", numbers.a, "scheme.a"});
  named.b = symbols.named({"b", numbers.b, "scheme.b"});
  if (problem.scalar) name_scalar_slopes(named, numbers, *problem.scalar, symbols);
  return named;
}

}  // namespace gpmrt::analysis
