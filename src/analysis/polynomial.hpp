#pragma once

#include <Eigen/Core>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace gpmrt::analysis {

/// A polynomial in numbered variables, with exact rational coefficients. Powers may be negative.
/// It is immutable, and as cheap to copy as a pointer.
class Polynomial {
 public:
  static constexpr int max_variables = 32;

  Polynomial(int whole = 0);  // NOLINT(google-explicit-constructor): it stands in for a number
  explicit Polynomial(double) = delete;
  static Polynomial variable(int index, int power = 1);
  /// The simple fraction that `value` is, to round-off.
  static std::optional<Polynomial> fraction_near(double value);

  friend bool operator==(const Polynomial& left, const Polynomial& right);
  friend Polynomial operator+(const Polynomial& left, const Polynomial& right);
  friend Polynomial operator*(const Polynomial& left, const Polynomial& right);
  /// The divisor must be a single term.
  friend Polynomial operator/(const Polynomial& left, const Polynomial& right);
  friend Polynomial operator-(const Polynomial& p) { return p * -1; }
  friend Polynomial operator-(const Polynomial& p, const Polynomial& q) { return p + -q; }
  Polynomial& operator+=(const Polynomial& other) { return *this = *this + other; }
  Polynomial& operator-=(const Polynomial& other) { return *this = *this - other; }

  /// The number of terms.
  [[nodiscard]] std::size_t size() const;
  /// With a value for each variable.
  [[nodiscard]] double at(std::span<const double> values) const;

  /// The power of each variable that a term has.
  using Powers = std::map<int, int>;
  /// Sorts the terms into parts, by a number that `key` gives to each.
  [[nodiscard]] std::map<int, Polynomial> split(const std::function<int(const Powers&)>& key) const;
  /// The single term that divides all, and leaves whole numbers with the first one positive.
  [[nodiscard]] Polynomial common_factor() const;

  struct Term {
    bool is_negative;
    std::string numerator;  ///< in decimal digits, and in lowest terms
    std::string denominator;
    Powers powers;
  };
  [[nodiscard]] Term term(std::size_t index) const;

 private:
  struct Sum;
  explicit Polynomial(Sum sum);
  std::shared_ptr<const Sum> sum_;  ///< null for 0
};

}  // namespace gpmrt::analysis

template <>
struct Eigen::NumTraits<gpmrt::analysis::Polynomial>
    : GenericNumTraits<gpmrt::analysis::Polynomial> {};
