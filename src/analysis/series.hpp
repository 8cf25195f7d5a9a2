#pragma once

#include <array>
#include <functional>
#include <map>

#include "analysis/dense.hpp"

namespace gpmrt::analysis {

struct Monomial {
  int order = 0;
  std::array<int, 4> derivatives{};  ///< by t, x, y and z

  auto operator<=>(const Monomial&) const = default;
  friend Monomial operator*(Monomial left, const Monomial& right) {
    left.order += right.order;
    for (std::size_t k = 0; k < left.derivatives.size(); ++k) {
      left.derivatives[k] += right.derivatives[k];
    }
    return left;
  }
};

/// A polynomial in derivatives with matrix coefficients, cut after some order in dx.
template <class Number>
class Series {
 public:
  using Matrix = Dense<Number>;

  explicit Series(int last_order) : last_order_(last_order) {}
  Series(int last_order, const Monomial& monomial, const Matrix& coefficient) : Series(last_order) {
    add(monomial, coefficient);
  }

  [[nodiscard]] const std::map<Monomial, Matrix>& terms() const { return terms_; }

  void add(const Monomial& monomial, const Matrix& coefficient) {
    if (monomial.order > last_order_) return;
    const auto [entry, is_new] = terms_.try_emplace(monomial, coefficient);
    if (!is_new) entry->second += coefficient;
  }

  Series& operator+=(const Series& other) {
    for (const auto& [monomial, coefficient] : other.terms_) add(monomial, coefficient);
    return *this;
  }
  friend Series operator+(Series left, const Series& right) { return left += right; }
  /// It is cut where `left` is.
  friend Series operator*(const Series& left, const Series& right) {
    Series result(left.last_order_);
    for (const auto& [monomial, coefficient] : left.terms_) {
      result.add_product(monomial, coefficient, right);
    }
    return result;
  }

  /// The sum of `coefficient(n)` times this series to the power n. It must have no term of order 0.
  [[nodiscard]] Series function(const std::function<Number(int)>& coefficient) const {
    const auto size = terms_.begin()->second.rows();
    Series sum(last_order_);
    for (int n = last_order_; n >= 0; --n) {
      sum = sum * *this;
      sum.add({}, Matrix::Identity(size, size) * coefficient(n));
    }
    return sum;
  }

  /// This series times 1 + ratio + ratio^2 + ..., for a ratio with no term of order 0.
  [[nodiscard]] Series times_geometric(const Series& ratio) const {
    // A term adds only to later ones, so it is complete when its turn comes.
    Series sum = *this;
    for (const auto& [monomial, coefficient] : sum.terms_) {
      sum.add_product(monomial, coefficient, ratio);
    }
    return sum;
  }

 private:
  void add_product(const Monomial& monomial, const Matrix& coefficient, const Series& right) {
    for (const auto& [other, factor] : right.terms_) {
      if (monomial.order + other.order > last_order_) break;
      add(monomial * other, product(coefficient, factor));
    }
  }

  int last_order_;
  std::map<Monomial, Matrix> terms_;
};

}  // namespace gpmrt::analysis
