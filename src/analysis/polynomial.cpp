#include "analysis/polynomial.hpp"

#include <algorithm>
#include <array>
#include <boost/multiprecision/cpp_int.hpp>
#include <cmath>
#include <cstdint>
#include <stdexcept>

namespace gpmrt::analysis {

using Integer = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                              boost::multiprecision::et_off>;
/// Each variable's power, plus a bias that lets them be compared as bytes.
using Exponents = std::array<std::uint8_t, Polynomial::max_variables>;

struct WholeTerm {
  Exponents exponents;
  Integer factor;
  bool operator==(const WholeTerm&) const = default;
};
/// By falling exponents. A product with one term keeps that order.
using WholeTerms = std::vector<WholeTerm>;

namespace {

constexpr int exponent_bias = 128;

Exponents no_variables() {
  Exponents exponents;
  exponents.fill(exponent_bias);
  return exponents;
}

WholeTerms merged(WholeTerms left, WholeTerms right) {
  WholeTerms sum;
  sum.reserve(left.size() + right.size());
  auto next = right.begin();
  for (WholeTerm& term : left) {
    while (next != right.end() && next->exponents > term.exponents) {
      sum.push_back(std::move(*next++));
    }
    if (next != right.end() && next->exponents == term.exponents) term.factor += next++->factor;
    if (!term.factor.is_zero()) sum.push_back(std::move(term));
  }
  std::move(next, right.end(), std::back_inserter(sum));
  return sum;
}

WholeTerms multiplied(std::span<const WholeTerm> few, const WholeTerms& many) {
  if (const std::size_t half = few.size() / 2; half > 0) {
    return merged(multiplied(few.first(half), many), multiplied(few.subspan(half), many));
  }
  WholeTerms result = many;
  for (WholeTerm& term : result) {
    for (std::size_t k = 0; k < term.exponents.size(); ++k) {
      term.exponents[k] += few[0].exponents[k] - exponent_bias;
    }
    term.factor *= few[0].factor;
  }
  return result;
}

WholeTerms scaled(WholeTerms terms, const Integer& factor) {
  if (factor == 1) return terms;
  for (WholeTerm& term : terms) term.factor *= factor;
  return terms;
}

/// The greatest divisor of `start` and all the factors.
Integer common_divisor(const WholeTerms& terms, Integer start) {
  for (auto term = terms.begin(); term != terms.end() && start != 1; ++term) {
    start = gcd(start, abs(term->factor));
  }
  return start;
}

Polynomial::Powers powers_of(const WholeTerm& term) {
  Polynomial::Powers powers;
  for (int k = 0; k < Polynomial::max_variables; ++k) {
    if (term.exponents[k] != exponent_bias) powers[k] = term.exponents[k] - exponent_bias;
  }
  return powers;
}

}  // namespace

/// One denominator for all terms spares a greatest common divisor for each.
struct Polynomial::Sum {
  WholeTerms terms;
  Integer denominator = 1;
  bool operator==(const Sum&) const = default;
};

Polynomial::Polynomial(Sum sum) {
  if (sum.terms.empty()) return;
  if (const Integer divisor = common_divisor(sum.terms, sum.denominator); divisor != 1) {
    for (WholeTerm& term : sum.terms) term.factor /= divisor;
    sum.denominator /= divisor;
  }
  sum_ = std::make_shared<const Sum>(std::move(sum));
}

Polynomial::Polynomial(int whole) {
  if (whole != 0) sum_ = std::make_shared<const Sum>(Sum{{{no_variables(), whole}}});
}

Polynomial Polynomial::variable(int index, int power) {
  Exponents exponents = no_variables();
  exponents.at(index) += power;
  return Polynomial(Sum{{{exponents, 1}}});
}

std::optional<Polynomial> Polynomial::fraction_near(double value) {
  for (int denominator = 1; denominator <= 10'000 && std::abs(value) < 1e4; ++denominator) {
    const double numerator = std::round(value * denominator);
    if (std::abs(numerator / denominator - value) < 1e-13 * (1 + std::abs(value))) {
      return Polynomial(static_cast<int>(numerator)) / denominator;
    }
  }
  return std::nullopt;
}

bool operator==(const Polynomial& left, const Polynomial& right) {
  return left.sum_ && right.sum_ ? *left.sum_ == *right.sum_ : left.sum_ == right.sum_;
}

Polynomial operator+(const Polynomial& left, const Polynomial& right) {
  if (!left.sum_ || !right.sum_) return left.sum_ ? left : right;
  const Integer common = lcm(left.sum_->denominator, right.sum_->denominator);
  return Polynomial(
      Polynomial::Sum{merged(scaled(left.sum_->terms, common / left.sum_->denominator),
                             scaled(right.sum_->terms, common / right.sum_->denominator)),
                      common});
}

Polynomial operator*(const Polynomial& left, const Polynomial& right) {
  if (left.size() > right.size()) return right * left;
  if (!left.sum_) return 0;
  return Polynomial(Polynomial::Sum{multiplied(left.sum_->terms, right.sum_->terms),
                                    left.sum_->denominator * right.sum_->denominator});
}

Polynomial operator/(const Polynomial& left, const Polynomial& right) {
  if (right.size() != 1) throw std::logic_error("a polynomial's divisor must be a single term");
  auto [exponents, factor] = right.sum_->terms.front();
  for (std::uint8_t& exponent : exponents) exponent = 2 * exponent_bias - exponent;
  return left * Polynomial(Polynomial::Sum{{{exponents, right.sum_->denominator * factor.sign()}},
                                           abs(factor)});
}

std::size_t Polynomial::size() const { return sum_ ? sum_->terms.size() : 0; }

double Polynomial::at(std::span<const double> values) const {
  if (!sum_) return 0;
  long double total = 0;
  for (const WholeTerm& term : sum_->terms) {
    auto value = term.factor.convert_to<long double>();
    for (const auto& [index, power] : powers_of(term)) {
      value *= std::pow(static_cast<long double>(values[index]), power);
    }
    total += value;
  }
  return static_cast<double>(total / sum_->denominator.convert_to<long double>());
}

std::map<int, Polynomial> Polynomial::split(const std::function<int(const Powers&)>& key) const {
  if (!sum_) return {};
  std::map<int, WholeTerms> sorted;
  for (const WholeTerm& term : sum_->terms) sorted[key(powers_of(term))].push_back(term);
  std::map<int, Polynomial> parts;
  for (auto& [number, terms] : sorted) {
    parts[number] = Polynomial(Sum{std::move(terms), sum_->denominator});
  }
  return parts;
}

Polynomial Polynomial::common_factor() const {
  if (!sum_) return 1;
  Exponents least = sum_->terms.front().exponents;
  Exponents most = least;
  for (const WholeTerm& term : sum_->terms) {
    std::ranges::transform(least, term.exponents, least.begin(), std::ranges::min);
    std::ranges::transform(most, term.exponents, most.begin(), std::ranges::max);
  }
  Exponents nearest_zero;
  for (std::size_t k = 0; k < least.size(); ++k) {
    nearest_zero[k] = std::clamp<std::uint8_t>(exponent_bias, least[k], most[k]);
  }
  const Integer factor = common_divisor(sum_->terms, 0) * sum_->terms.front().factor.sign();
  return Polynomial(Sum{{{nearest_zero, factor}}, sum_->denominator});
}

Polynomial::Term Polynomial::term(std::size_t index) const {
  const WholeTerm& whole = sum_->terms.at(index);
  const Integer divisor = gcd(abs(whole.factor), sum_->denominator);
  return {whole.factor < 0, (abs(whole.factor) / divisor).str(),
          (sum_->denominator / divisor).str(), powers_of(whole)};
}

}  // namespace gpmrt::analysis
