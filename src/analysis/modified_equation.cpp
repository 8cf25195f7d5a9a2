#include "gpmrt/analysis/modified_equation.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/series.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::analysis {
namespace {

using model::Matrix;

double inverse_factorial(int n) { return 1 / std::tgamma(n + 1); }

std::string axis_name(int axis) { return {"xyz"[axis]}; }

/// A quantity that m_eq or sigma is linear in.
struct Symbol {
  std::string name;
  double scale;                ///< from the user's units to the lattice's
  int order;                   ///< of its size in lattice units
  Series in_equilibrium;       ///< its column of m_eq + inverse(S) sigma
  Matrix in_source;            ///< and of the source's direct share in the conserved rows
  std::vector<double> slopes;  ///< by the conserved quantities, in the user's units
};

/// The operators and symbols of one scheme, in lattice units. Each derivative stands for itself
/// times dt or dx.
class Expansion {
 public:
  Expansion(const model::Problem& problem, Scaling scaling, int order)
      : problem_(problem),
        species_(model::discretise(problem).species.front()),
        lattice_(species_.lattice),
        dt_order_(scaling == Scaling::diffusive ? 2 : 1),
        last_(order + dt_order_ - 1),
        order_(order),
        identity_(Matrix::Identity(lattice_.size(), lattice_.size())),
        times_(model::as_matrix(species_.relaxation_times)),
        time_(last_, {dt_order_, {1}}, identity_) {
    if (species_.is_flow()) {
      add_flow_symbols();
    } else {
      add_scalar_symbols();
    }
  }

  [[nodiscard]] const std::vector<Symbol>& symbols() const { return symbols_; }
  [[nodiscard]] int conserved() const { return species_.conserved; }

  /// 0 = sigma + sum over k >= 1 of Gamma^k (m_eq + inverse(S) sigma), in the conserved rows.
  [[nodiscard]] std::vector<Equation> equations() const {
    const Series iterated = Matrix(identity_.topRows(conserved())) *
                            gamma().function([](int n) { return n == 0 ? 0 : 1; });
    std::vector<Equation> result(conserved());
    for (const Symbol& symbol : symbols_) {
      Series sum = iterated * symbol.in_equilibrium;
      if (symbol.in_source.size() > 0) {
        sum += source_in_time() * Matrix(symbol.in_source.topRows(conserved()));
      }
      for (const auto& [monomial, column] : sum.terms()) {
        for (int j = 0; j < conserved(); ++j) {
          add_term(result[j], j, symbol, monomial, column(j, 0));
        }
      }
    }
    for (int j = 0; j < conserved(); ++j) {
      result[j].unknown = symbols_[j].name;
      std::ranges::stable_sort(result[j].terms, {}, &Equation::Term::order);
    }
    return result;
  }

 private:
  [[nodiscard]] Series constant(const Matrix& matrix) const { return {last_, {}, matrix}; }
  [[nodiscard]] Series one_step_back() const {
    return time_.function([](int n) { return std::pow(-1, n) * inverse_factorial(n); });
  }

  [[nodiscard]] Series along(int axis, const Matrix& coefficient) const {
    Series::Monomial monomial{1};
    monomial.derivatives[1 + axis] = 1;
    return {last_, monomial, coefficient};
  }

  /// W = I - a sinh(z) + b (cosh(z) - 1), with z = M diag(e.grad) inverse(M).
  [[nodiscard]] Series gamma() const {
    Series z(last_);
    for (int axis = 0; axis < lattice_.dimensions; ++axis) {
      z += along(axis, lattice_.flux_matrix(axis));
    }
    const model::Propagation& p = species_.propagation;
    std::vector<double> inverse{1};
    for (int n = 1; n <= last_; ++n) {
      inverse.push_back(0);
      for (int k = 1; k <= n; ++k) {
        inverse[n] -= (k % 2 == 1 ? -p.a : p.b) * inverse_factorial(k) * inverse[n - k];
      }
    }
    const Series step =
        time_.function(inverse_factorial) * z.function([&](int n) { return inverse[n]; });
    Series result(last_);
    for (const auto& [monomial, coefficient] : step.terms()) {
      if (monomial.order > 0) result.add(monomial, -times_ * coefficient);
    }
    return result;
  }

  /// A scalar's source is 3/2 R(t) - 1/2 R(t - dt); a flow's force acts as it is.
  [[nodiscard]] Series source_in_time(int size = 0) const {
    if (size == 0) size = conserved();
    const Series time(last_, {dt_order_, {1}}, Matrix::Identity(size, size));
    return time.function([&](int n) {
      return n == 0 ? 1 : species_.is_flow() ? 0 : -0.5 * std::pow(-1, n) * inverse_factorial(n);
    });
  }

  void add_term(Equation& equation, int j, const Symbol& symbol, const Series::Monomial& monomial,
                double value) const {
    const auto [nt, nx, ny, nz] = monomial.derivatives;
    const Symbol& unknown = symbols_[j];
    // The mass equation is measured against a density of order one.
    const int order = monomial.order + symbol.order - (j == 0 ? 0 : unknown.order) - dt_order_;
    const bool is_left_side = &symbol == &unknown && monomial.derivatives == std::array{1, 0, 0, 0};
    if (is_left_side || order >= order_ || std::abs(value) < 1e-13) return;
    const double units = symbol.scale / unknown.scale * std::pow(problem_.dt, nt - 1) *
                         std::pow(problem_.domain.dx, nx + ny + nz);
    equation.terms.push_back({symbol.name, monomial.derivatives, order, value * units});
  }

  /// The column of `from_raw` for entry (a, b) of the second moment.
  [[nodiscard]] Matrix second(int a, int b) const {
    const auto entries = model::tensor_entries(lattice_.dimensions);
    return lattice_.from_raw.col(
        1 + lattice_.dimensions +
        (std::ranges::find(entries, std::array{std::min(a, b), std::max(a, b)}) - entries.begin()));
  }
  [[nodiscard]] Matrix first(int axis) const { return lattice_.from_raw.col(1 + axis); }
  /// M w
  [[nodiscard]] Matrix weights() const {
    Matrix column = lattice_.from_raw.col(0);
    for (int a = 0; a < lattice_.dimensions; ++a) {
      column += lattice_.sound_speed_squared * second(a, a);
    }
    return column;
  }

  void add_scalar_symbols() {
    const model::ScalarEquation& scalar = *problem_.scalar;
    const double c = problem_.particle_speed();
    const int slow = dt_order_ - 1;  // the order of 1/c
    const auto slope = [](formula::Expr law) {
      return std::vector{derivative(law, formula::phi()).value()};
    };
    const bool corrected = scalar.correction == model::Correction::source;

    // G, as in the model, for a first moment `column`: direct - S relaxed.
    Matrix rates = Matrix::Zero(lattice_.size(), lattice_.size());
    const int d = lattice_.dimensions;
    rates.block(1, 1, d, d) = model::inverse(times_.block(1, 1, d, d));
    const auto as_source = [&](int axis, double relaxed) -> Matrix {
      const Matrix flux =
          ((identity_ - relaxed * rates) * identity_.col(1 + axis)).middleRows(1, d);
      return corrected ? Matrix(times_ * lattice_.from_raw.middleCols(1, d) * flux)
                       : Matrix::Zero(lattice_.size(), 1);
    };
    const Series change = constant(identity_) + Matrix(-identity_) * one_step_back();
    const auto central = [&](int axis) {
      return along(axis, identity_).function([](int n) { return n % 2 * inverse_factorial(n); });
    };

    symbols_.push_back({"phi", 1, 0, constant(lattice_.from_raw.col(0)), {}, {1}});
    for (int a = 0; a < d; ++a) {
      symbols_.push_back({"B_" + axis_name(a),
                          1 / c,
                          slow,
                          constant(first(a)) + change * as_source(a, 0.5),
                          {},
                          slope(c * species_.flux[a])});
    }
    for (const auto [a, b] : model::tensor_entries(d)) {
      const std::string entry = "_" + axis_name(a) + axis_name(b);
      symbols_.push_back({"D" + entry,
                          scalar.chi * lattice_.sound_speed_squared,
                          0,
                          constant(second(a, b)),
                          {},
                          slope(scalar.diffused[a][b])});
      if (species_.auxiliary[a][b].is_zero()) continue;
      Series column = constant(second(a, b));
      const double relaxed = 1 - species_.propagation.beta();
      column += central(b) * Matrix(species_.propagation.a * as_source(a, relaxed));
      if (a != b) column += central(a) * Matrix(species_.propagation.a * as_source(b, relaxed));
      symbols_.push_back({"C" + entry,
                          1 / (c * c),
                          2 * slow,
                          column,
                          {},
                          slope(c * c * species_.auxiliary[a][b])});
    }
    symbols_.push_back({"R", problem_.dt, dt_order_,
                        source_in_time(lattice_.size()) * Matrix(times_ * weights()), weights(),
                        slope(scalar.source)});
  }

  void add_flow_symbols() {
    const double c = problem_.particle_speed();
    const int slow = dt_order_ - 1;
    const int d = lattice_.dimensions;
    const auto u = [&](int a) { return problem_.flow->initial_velocity[a].value(); };
    const auto unit = [&](int k) {
      std::vector<double> slopes(1 + d);
      if (k >= 0) slopes[k] = 1;
      return slopes;
    };
    symbols_.push_back({"rho", 1, 2 * slow, constant(weights()), {}, unit(0)});
    for (int a = 0; a < d; ++a) {
      symbols_.push_back(
          {"rho*u_" + axis_name(a), 1 / c, slow, constant(first(a)), {}, unit(1 + a)});
    }
    for (const auto [a, b] : model::tensor_entries(d)) {
      std::vector<double> slopes(1 + d);
      slopes[0] = -u(a) * u(b);
      slopes[1 + a] += u(b);
      slopes[1 + b] += u(a);
      symbols_.push_back({fmt::format("rho*u_{}*u_{}", axis_name(a), axis_name(b)),
                          1 / (c * c),
                          2 * slow,
                          constant(second(a, b)),
                          {},
                          slopes});
    }
    // sigma = (I - S/2) F, and the conserved moments lie F/2 below their equilibria.
    const Matrix force = times_ - identity_ / 2;
    for (int a = 0; a < d; ++a) {
      const std::string name = "rho*F_" + axis_name(a);
      symbols_.push_back({name, problem_.dt / c, dt_order_ + slow, constant(force * first(a)),
                          first(a), unit(-1)});
      for (int b = 0; b < d; ++b) {
        symbols_.push_back({name + "*u_" + axis_name(b),
                            problem_.dt / (c * c),
                            dt_order_ + 2 * slow,
                            constant((a == b ? 2 : 1) * force * second(a, b)),
                            {},
                            unit(-1)});
      }
    }
  }

  const model::Problem& problem_;
  model::Species species_;
  const model::Lattice& lattice_;
  int dt_order_;
  int last_;  ///< the highest order needed of the operators
  int order_;
  Matrix identity_;
  Matrix times_;
  Series time_;
  std::vector<Symbol> symbols_;  ///< the conserved quantities first
};

/// The right side as P_0 + P_1 d/dt + P_2 d2/dt2 + ..., with each symbol replaced by its slopes.
std::vector<Series> by_time_derivative(const Expansion& expansion, int order) {
  const int n = expansion.conserved();
  std::vector<Series> powers(1, Series(order - 1));
  const std::vector<Equation> equations = expansion.equations();
  for (int j = 0; j < n; ++j) {
    for (const Equation::Term& term : equations[j].terms) {
      const auto [nt, nx, ny, nz] = term.derivatives;
      powers.resize(std::max<std::size_t>(powers.size(), nt + 1), Series(order - 1));
      const Symbol& symbol = *std::ranges::find(expansion.symbols(), term.symbol, &Symbol::name);
      Matrix coefficient = Matrix::Zero(n, n);
      for (int k = 0; k < n; ++k) coefficient(j, k) = term.coefficient * symbol.slopes[k];
      powers[nt].add({term.order, {0, nx, ny, nz}}, coefficient);
    }
  }
  return powers;
}

}  // namespace

double Equation::coefficient(const std::string& symbol,
                             const std::array<int, 4>& derivatives) const {
  double sum = 0;
  for (const Term& term : terms) {
    sum += term.symbol == symbol && term.derivatives == derivatives ? term.coefficient : 0;
  }
  return sum;
}

std::vector<Equation> modified_equations(const model::Problem& problem, Scaling scaling,
                                         int order) {
  return Expansion(problem, scaling, order).equations();
}

std::vector<Equation> linearised_equations(const model::Problem& problem, Scaling scaling,
                                           int order) {
  const Expansion expansion(problem, problem.flow ? Scaling::acoustic : scaling, order);
  const std::vector<Series> powers = by_time_derivative(expansion, order);
  // Each pass puts the last result in for d/dt, and gains an order. The same sum over the sizes of
  // the terms tells what has cancelled.
  const auto eliminate = [order](const std::vector<Series>& coefficients) {
    Series rate(order - 1);
    for (int pass = 0; pass < order; ++pass) {
      Series sum(order - 1);
      for (auto p = coefficients.rbegin(); p != coefficients.rend(); ++p) sum = sum * rate + *p;
      rate = sum;
    }
    return rate;
  };
  std::vector<Series> magnitudes(powers.size(), Series(order - 1));
  for (std::size_t n = 0; n < powers.size(); ++n) {
    for (const auto& [monomial, coefficient] : powers[n].terms()) {
      magnitudes[n].add(monomial, coefficient.cwiseAbs());
    }
  }
  const Series rate = eliminate(powers);
  const Series sizes = eliminate(magnitudes);

  std::vector<Equation> result(expansion.conserved());
  for (int j = 0; j < expansion.conserved(); ++j) {
    result[j].unknown = expansion.symbols()[j].name;
    for (const auto& [monomial, coefficient] : rate.terms()) {
      for (int k = 0; k < expansion.conserved(); ++k) {
        if (std::abs(coefficient(j, k)) <= 1e-12 * sizes.terms().at(monomial)(j, k)) continue;
        result[j].terms.push_back(
            {expansion.symbols()[k].name, monomial.derivatives, monomial.order, coefficient(j, k)});
      }
    }
  }
  return result;
}

std::vector<std::pair<std::string, double>> transport_coefficients(const model::Problem& problem) {
  const int d = problem.domain.dimensions;
  model::Problem at_rest = problem;
  if (problem.flow) {
    at_rest.flow->initial_velocity = model::Vector(d);
    const auto equations = linearised_equations(at_rest, Scaling::acoustic, 2);
    const double shear = equations[1].coefficient("rho*u_x", {0, 0, 2});
    return {{"viscosity", shear},
            {"bulk_viscosity", equations[1].coefficient("rho*u_x", {0, 2}) - shear},
            {"density_diffusivity", equations[0].coefficient("rho", {0, 2})}};
  }
  at_rest.scalar->velocity = model::Vector(d);
  at_rest.scalar->diffused = model::isotropic(formula::phi(), d);
  at_rest.scalar->auxiliary = model::isotropic(0, d);
  std::vector<std::pair<std::string, double>> result;
  for (const bool moving : {false, true}) {
    const Equation equation =
        linearised_equations(moving ? problem : at_rest, Scaling::acoustic, 2).front();
    for (const auto [a, b] : model::tensor_entries(d)) {
      std::array<int, 4> derivatives{};
      ++derivatives[1 + a];
      ++derivatives[1 + b];
      result.emplace_back(
          (moving ? "effective_diffusivity_" : "diffusivity_") + axis_name(a) + axis_name(b),
          equation.coefficient("phi", derivatives) / (a == b ? 1 : 2));
    }
  }
  return result;
}

}  // namespace gpmrt::analysis
