// Maxwell iteration, over floating-point numbers or over polynomials.
#pragma once

#include <algorithm>
#include <type_traits>

#include "analysis/parameters.hpp"
#include "analysis/series.hpp"
#include "gpmrt/analysis/modified_equation.hpp"

namespace gpmrt::analysis {

/// An `Equation` with any kind of coefficient.
template <class Number>
struct EquationOver {
  struct Term {
    std::string symbol;
    std::array<int, 4> derivatives;
    int order;
    Number coefficient;
  };

  std::string unknown;
  std::vector<Term> terms{};

  /// The sum over all orders.
  [[nodiscard]] Number coefficient(const std::string& symbol,
                                   const std::array<int, 4>& derivatives) const {
    Number sum = 0;
    for (const Term& term : terms) {
      if (term.symbol == symbol && term.derivatives == derivatives) sum += term.coefficient;
    }
    return sum;
  }
};

/// The operators and quantities of one scheme, in lattice units. Each derivative stands for itself
/// times dt or dx.
template <class Number>
class Expansion {
 public:
  using Matrix = Dense<Number>;
  using Operator = Series<Number>;
  using Equations = std::vector<EquationOver<Number>>;

  /// Takes a problem from `frozen`.
  Expansion(const model::Problem& problem, const Parameters<Number>& parameters, Scaling scaling,
            int order)
      : p_(parameters),
        is_flow_(problem.flow.has_value()),
        conserved_(is_flow_ ? 1 + p_.dimensions() : 1),
        dt_order_(scaling == Scaling::diffusive ? 2 : 1),
        slow_(dt_order_ - 1),
        last_(order + dt_order_ - 1),
        order_(order),
        identity_(Matrix::Identity(p_.times.rows(), p_.times.rows())) {
    if (is_flow_) {
      add_flow_quantities();
    } else {
      add_scalar_quantities(problem.scalar->correction == model::Correction::source);
    }
  }

  /// 0 = sigma + sum over k >= 1 of Gamma^k (m_eq + inverse(S) sigma), in the conserved rows.
  [[nodiscard]] Equations equations() const {
    const Operator ratio = gamma();
    const Operator iterated =
        (constant(identity_.topRows(conserved_)) * ratio).times_geometric(ratio);
    Equations result;
    for (int j = 0; j < conserved_; ++j) result.push_back({quantities_[j].name});
    for (const Quantity& quantity : quantities_) {
      Operator sum = iterated * quantity.in_equilibrium;
      if (quantity.in_source.size() > 0) {
        sum += constant(identity_.topRows(conserved_)) * source_in_time(quantity.in_source);
      }
      for (const auto& [monomial, column] : sum.terms()) {
        for (int j = 0; j < conserved_; ++j) add_term(result[j], j, quantity, monomial, column(j));
      }
    }
    for (auto& equation : result) {
      std::ranges::stable_sort(equation.terms, {}, [](const auto& term) { return term.order; });
    }
    return result;
  }

  /// With each quantity replaced by its slopes, and no time derivative on the right.
  [[nodiscard]] Equations linearised() const {
    const Equations modified = equations();
    const Operator rate = eliminate_time(modified, std::identity());
    // The same sum over the sizes of the terms tells what has cancelled.
    Operator sizes(0);
    if constexpr (is_rounded) {
      sizes = eliminate_time(modified, [](double v) { return std::abs(v); });
    }
    Equations result;
    for (int j = 0; j < conserved_; ++j) {
      result.push_back({quantities_[j].name});
      for (const auto& [monomial, coefficient] : rate.terms()) {
        for (int k = 0; k < conserved_; ++k) {
          if (coefficient(j, k) == 0) continue;
          if constexpr (is_rounded) {
            if (std::abs(coefficient(j, k)) <= 1e-12 * sizes.terms().at(monomial)(j, k)) continue;
          }
          result[j].terms.push_back(
              {quantities_[k].name, monomial.derivatives, monomial.order, coefficient(j, k)});
        }
      }
    }
    return result;
  }

 private:
  static constexpr bool is_rounded = std::is_floating_point_v<Number>;

  /// Something that m_eq or sigma is linear in.
  struct Quantity {
    std::string name;
    Number scale;                ///< from the user's units to the lattice's
    int order;                   ///< of its size in lattice units
    Operator in_equilibrium;     ///< its column of m_eq + inverse(S) sigma
    std::vector<Number> slopes;  ///< by the conserved quantities, in the user's units
    Matrix in_source{};          ///< its column of the source, whose conserved rows act directly
  };

  /// The coefficient of x^n in exp(sign x).
  static Number exponential(int n, int sign = 1) {
    return n == 0 ? Number(1) : exponential(n - 1, sign) / (sign * n);
  }

  [[nodiscard]] Operator constant(const Matrix& matrix) const { return {last_, {}, matrix}; }
  [[nodiscard]] Operator time() const { return {last_, {dt_order_, {1}}, identity_}; }
  [[nodiscard]] Operator along(int axis, const Matrix& coefficient) const {
    Monomial monomial{1};
    monomial.derivatives[1 + axis] = 1;
    return {last_, monomial, coefficient};
  }

  /// W = I - a sinh(z) + b (cosh(z) - 1), with z = M diag(e.grad) inverse(M).
  [[nodiscard]] Operator gamma() const {
    Operator z(last_);
    for (int axis = 0; axis < p_.dimensions(); ++axis) z += along(axis, p_.flux_matrices[axis]);
    std::vector<Number> inverse{1};
    for (int n = 1; n <= last_; ++n) {
      inverse.push_back(0);
      for (int k = 1; k <= n; ++k) {
        inverse[n] -= (k % 2 == 1 ? -p_.a : p_.b) * exponential(k) * inverse[n - k];
      }
    }
    const Operator step = time().function([](int n) { return exponential(n); }) *
                          z.function([&](int n) { return inverse[n]; });
    Operator result(last_);
    for (const auto& [monomial, coefficient] : step.terms()) {
      if (monomial.order > 0) result.add(monomial, -product(p_.times, coefficient));
    }
    return result;
  }

  /// A scalar's source is 3/2 R(t) - 1/2 R(t - dt); a flow's force acts as it is.
  [[nodiscard]] Operator source_in_time(const Matrix& column) const {
    if (is_flow_) return constant(column);
    return time().function([](int n) { return n == 0 ? Number(1) : exponential(n, -1) / -2; }) *
           constant(column);
  }

  void add_term(EquationOver<Number>& equation, int j, const Quantity& quantity,
                const Monomial& monomial, const Number& value) const {
    const auto [nt, nx, ny, nz] = monomial.derivatives;
    const Quantity& unknown = quantities_[j];
    // The mass equation is measured against a density of order one.
    int order = monomial.order + quantity.order - (j == 0 ? 0 : unknown.order) - dt_order_;
    if (p_.is_mapped()) order += slow_ * ((nx + ny + nz) % 2);  // odd terms vanish at rest
    const bool is_left_side = &quantity == &unknown && nt == 1 && nx + ny + nz == 0;
    if (is_left_side || order >= order_ || value == 0) return;
    if constexpr (is_rounded) {
      if (std::abs(value) < 1e-13) return;
    }
    Number units = quantity.scale / unknown.scale / p_.dt;
    for (int k = 0; k < nt + nx + ny + nz; ++k) units = units * (k < nt ? p_.dt : p_.dx);
    equation.terms.push_back({quantity.name, monomial.derivatives, order, value * units});
  }

  /// Solves d/dt = P_0 + P_1 d/dt + P_2 d2/dt2 + ..., where each part of P is taken through `seen`.
  template <class View>
  [[nodiscard]] Operator eliminate_time(const Equations& modified, const View& seen) const {
    std::vector<Operator> powers(last_ + 1, Operator(order_ - 1));
    for (int j = 0; j < conserved_; ++j) {
      for (const auto& term : modified[j].terms) {
        const auto [nt, nx, ny, nz] = term.derivatives;
        const auto& slopes = std::ranges::find(quantities_, term.symbol, &Quantity::name)->slopes;
        Matrix row = Matrix::Zero(conserved_, conserved_);
        for (int k = 0; k < std::ssize(slopes); ++k) row(j, k) = seen(term.coefficient * slopes[k]);
        powers[nt].add({term.order, {0, nx, ny, nz}}, row);
      }
    }
    // Each pass puts the last result in for d/dt, and gains an order.
    Operator rate(0);
    for (int pass = 0; pass < order_; ++pass) {
      Operator sum(pass);
      for (auto power = powers.rbegin(); power != powers.rend(); ++power) sum = sum * rate + *power;
      rate = sum;
    }
    return rate;
  }

  /// inverse(S) times the source G = (I - relaxed S) e, for the unit first moment e along `axis`.
  [[nodiscard]] Matrix flux_source(int axis, const Number& relaxed) const {
    const int d = p_.dimensions();
    const Matrix spread = product<Number>(p_.times, p_.from_raw.middleCols(1, d));
    Matrix through_rates = product<Number>(spread, p_.rates.block(1, 1 + axis, d, 1));
    // Symbols do not know that the times are the inverse of the rates.
    through_rates.middleRows(1, d) +=
        identity_.block(1, 1 + axis, d, 1) -
        product<Number>(p_.times.block(1, 1, d, d), p_.rates.block(1, 1 + axis, d, 1));
    return spread.col(axis) - through_rates * relaxed;
  }

  void add_scalar_laws(bool has_flux_source) {
    const Number c = p_.particle_speed();
    const Operator change = time().function([](int n) { return n == 0 ? 0 : -exponential(n, -1); });
    const auto divergence = [&](int along_axis, int of_axis) {
      return along(along_axis, identity_).function([](int n) { return n % 2 * exponential(n); }) *
             constant(flux_source(of_axis, 1 - p_.beta()) * p_.a);
    };

    for (int a = 0; a < p_.dimensions(); ++a) {
      Operator column = constant(p_.first(a));
      if (has_flux_source) column += change * constant(flux_source(a, Number(1) / 2));
      quantities_.push_back({"B_" + axis_name(a), 1 / c, slow_, column, {p_.velocity[a]}});
    }
    const auto entries = model::tensor_entries(p_.dimensions());
    for (std::size_t k = 0; k < entries.size(); ++k) {
      const auto [a, b] = entries[k];
      const std::string entry = "_" + axis_name(a) + axis_name(b);
      Operator column = constant(p_.second(a, b));
      quantities_.push_back(
          {"D" + entry, p_.chi * p_.sound_speed_squared, 0, column, {p_.diffused[k]}});
      if (p_.auxiliary[k] == 0) continue;
      if (has_flux_source) column += divergence(b, a);
      if (has_flux_source && a != b) column += divergence(a, b);
      quantities_.push_back({"C" + entry, 1 / (c * c), 2 * slow_, column, {p_.auxiliary[k]}});
    }
  }

  void add_scalar_quantities(bool has_flux_source) {
    quantities_.push_back(
        {"phi",
         1,
         0,
         constant(p_.is_mapped() ? p_.mapped_equilibrium : Matrix(p_.from_raw.col(0))),
         {1}});
    if (!p_.is_mapped()) add_scalar_laws(has_flux_source);
    quantities_.push_back({"R", p_.dt, dt_order_, source_in_time(product(p_.times, p_.weights())),
                           std::vector{p_.source}, p_.weights()});
  }

  /// rho times the velocity's components along these axes.
  void add_carried(const std::vector<int>& axes, const Matrix& column) {
    const int count = static_cast<int>(axes.size());
    const auto speeds_but = [&](int left_out) {
      Number speeds = 1;
      for (int k = 0; k < count; ++k) {
        speeds = k == left_out ? speeds : speeds * p_.velocity[axes[k]];
      }
      return speeds;
    };
    Quantity carried{"rho", 1, count * slow_, constant(column), std::vector<Number>(conserved_)};
    carried.slopes[0] = speeds_but(-1) * (1 - count);
    for (int k = 0; k < count; ++k) {
      carried.name += "*u_" + axis_name(axes[k]);
      carried.scale = carried.scale / p_.particle_speed();
      carried.slopes[1 + axes[k]] += speeds_but(k);
    }
    quantities_.push_back(carried);
  }

  void add_flow_quantities() {
    const Number c = p_.particle_speed();
    const int d = p_.dimensions();
    quantities_.push_back({"rho", 1, 2 * slow_, constant(p_.weights()), {1}});
    for (int a = 0; a < d; ++a) add_carried({a}, p_.first(a));
    for (const auto [a, b] : model::tensor_entries(d)) add_carried({a, b}, p_.second(a, b));
    for (int k = 0; k < std::ssize(p_.raw_powers); ++k) {
      std::vector<int> axes;
      for (int axis = 0; axis < d; ++axis) axes.resize(axes.size() + p_.raw_powers[k][axis], axis);
      if (axes.size() > 2) add_carried(axes, p_.from_all_raw.col(k));
    }
    // sigma = (I - S/2) F, and the conserved moments lie F/2 below their equilibria.
    const Matrix force = p_.times - identity_ * (Number(1) / 2);
    for (int a = 0; a < d; ++a) {
      const std::string name = "rho*F_" + axis_name(a);
      quantities_.push_back({name, p_.dt / c, dt_order_ + slow_,
                             constant(product(force, p_.first(a))), std::vector<Number>(),
                             p_.first(a)});
      for (int b = 0; b < d; ++b) {
        const Matrix work = p_.second(a, b) * Number(a == b ? 2 : 1);
        quantities_.push_back({name + "*u_" + axis_name(b), p_.dt / (c * c), dt_order_ + 2 * slow_,
                               constant(product(force, work)), std::vector<Number>()});
      }
    }
  }

  Parameters<Number> p_;
  bool is_flow_;
  int conserved_;
  int dt_order_;
  int slow_;  ///< the order of 1/c
  int last_;  ///< the highest order needed of the operators
  int order_;
  Matrix identity_;
  std::vector<Quantity> quantities_;  ///< the conserved ones first
};

}  // namespace gpmrt::analysis
