#pragma once

#include <array>
#include <map>

#include "gpmrt/model/matrix.hpp"

namespace gpmrt::analysis {

/// A polynomial in derivatives with matrix coefficients, cut after some order in dx.
class Series {
 public:
  struct Monomial {
    int order = 0;
    std::array<int, 4> derivatives{};  ///< by t, x, y and z
    auto operator<=>(const Monomial&) const = default;
  };

  explicit Series(int last_order) : last_order_(last_order) {}
  Series(int last_order, const Monomial& monomial, const model::Matrix& coefficient)
      : Series(last_order) {
    add(monomial, coefficient);
  }

  [[nodiscard]] const std::map<Monomial, model::Matrix>& terms() const { return terms_; }

  void add(const Monomial& monomial, const model::Matrix& coefficient);
  Series& operator+=(const Series& other);
  friend Series operator+(Series left, const Series& right) { return left += right; }
  friend Series operator*(const Series& left, const Series& right);
  friend Series operator*(const model::Matrix& left, const Series& right) {
    return Series(right.last_order_, {}, left) * right;
  }
  friend Series operator*(const Series& left, const model::Matrix& right) {
    return left * Series(left.last_order_, {}, right);
  }

  /// The sum of `coefficient(n)` times this series to the power n. It must have no term of order 0.
  [[nodiscard]] Series function(const std::function<double(int)>& coefficient) const;

 private:
  int last_order_;
  std::map<Monomial, model::Matrix> terms_;
};

}  // namespace gpmrt::analysis
