#include "analysis/symbols.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "gpmrt/formula/parser.hpp"

namespace gpmrt::analysis {
namespace {

std::string name_in_latex(const std::string& name) {
  static const std::map<std::string, std::string> special{
      {"dx", "\\Delta x"}, {"dt", "\\Delta t"}, {"chi", "\\chi"}, {"w0", "w_0"},
      {"s1", "s_1"},       {"s2", "s_2"},       {"tau", "\\tau"}, {"flux", "s"}};
  if (const std::size_t mark = name.find('_'); mark != std::string::npos) {
    return fmt::format("{}_{{{}}}", name_in_latex(name.substr(0, mark)), name.substr(mark + 1));
  }
  if (special.contains(name)) return special.at(name);
  return name.size() == 1 ? name : fmt::format("s_{{\\mathrm{{{}}}}}", name);
}

/// Splits a polynomial of several terms by the power of the earliest variable in which they differ.
std::map<int, Polynomial> by_leading_variable(const Polynomial& polynomial) {
  for (int index = 0;; ++index) {
    auto parts = polynomial.split([index](const Polynomial::Powers& powers) {
      return powers.contains(index) ? powers.at(index) : 0;
    });
    if (parts.size() > 1) return parts;
  }
}

class Writer {
 public:
  Writer(const Symbols& symbols, Notation notation) : symbols_(symbols), notation_(notation) {}

  [[nodiscard]] std::string write(const Polynomial& polynomial) const {
    return polynomial == 0 ? "0" : write(factored(polynomial));
  }

 private:
  /// A single term times some sums.
  struct Product {
    Polynomial term = 1;
    std::vector<std::vector<Product>> sums{};

    Product operator*(const Product& other) const {
      Product result{term * other.term, sums};
      result.sums.insert(result.sums.end(), other.sums.begin(), other.sums.end());
      return result;
    }
  };

  [[nodiscard]] Product factored(const Polynomial& polynomial) const {
    if (polynomial.size() == 1) return {polynomial};
    const Polynomial common = polynomial.common_factor();
    // Parts that differ by a single factor come together, as in (1 - w0) (2 a^2 - b).
    std::vector<std::pair<Polynomial, Polynomial>> groups;
    for (const auto& [power, part] : by_leading_variable(polynomial / common)) {
      const Polynomial factor = part.common_factor();
      const Polynomial rest = part / factor;
      const auto same = std::ranges::find_if(
          groups, [&](const auto& group) { return rest.size() > 1 && group.second == rest; });
      if (same == groups.end()) {
        groups.emplace_back(factor, rest);
      } else {
        same->first += factor;
      }
    }
    std::vector<Product> summands;
    for (const auto& [factor, rest] : groups) summands.push_back(factored(factor) * factored(rest));
    return Product{common} * (summands.size() == 1 ? summands[0] : summed(summands));
  }

  /// It starts with a positive summand, and has no needless brackets.
  static Product summed(const std::vector<Product>& summands) {
    const Product sign{summands[0].term.term(0).is_negative ? -1 : 1};
    std::vector<Product> sum;
    for (const Product& summand : summands) {
      if (summand.sums.size() == 1 && summand.term * summand.term == 1) {
        for (const Product& inner : summand.sums[0]) {
          sum.push_back(sign * Product{summand.term} * inner);
        }
      } else {
        sum.push_back(sign * summand);
      }
    }
    return {sign.term, {sum}};
  }

  [[nodiscard]] std::string bracketed(const std::vector<Product>& sum) const {
    std::string text;
    for (const Product& summand : sum) {
      const std::string next = write(summand);
      text += text.empty() ? next : next[0] == '-' ? " - " + next.substr(1) : " + " + next;
    }
    return "(" + text + ")";
  }

  [[nodiscard]] std::string power_of(const Symbols::Entry& entry, int power) const {
    if (notation_ == Notation::latex) {
      return name_in_latex(entry.name) + (power == 1 ? "" : fmt::format("^{{{}}}", power));
    }
    const bool is_written_out = notation_ == Notation::rates && entry.is_written_out;
    return (is_written_out ? "(" + entry.definition + ")" : entry.name) +
           (power == 1 ? "" : fmt::format("^{}", power));
  }

  [[nodiscard]] std::string write(const Product& product) const {
    const Polynomial::Term term = product.term.term(0);
    std::vector<std::string> above;
    std::vector<std::string> below;
    if (term.numerator != "1") above.push_back(term.numerator);
    if (term.denominator != "1") below.push_back(term.denominator);
    for (const auto& [index, power] : term.powers) {
      (power > 0 ? above : below).push_back(power_of(symbols_.entries()[index], std::abs(power)));
    }
    const auto joined = [&](const std::vector<std::string>& factors) {
      const char* times = notation_ == Notation::latex ? " " : "*";
      return factors.empty() ? "1" : fmt::to_string(fmt::join(factors, times));
    };
    if (!below.empty()) {
      const char* form = notation_ == Notation::latex ? "\\frac{{{}}}{{{}}}"
                         : below.size() > 1           ? "{}/({})"
                                                      : "{}/{}";
      above = {fmt::format(fmt::runtime(form), joined(above), joined(below))};
    }
    for (const std::vector<Product>& sum : product.sums) above.push_back(bracketed(sum));
    return (term.is_negative ? "-" : "") + joined(above);
  }

  const Symbols& symbols_;
  Notation notation_;
};

}  // namespace

Polynomial Symbols::named(const Entry& entry) {
  const auto index = std::ranges::find(entries_, entry.name, &Entry::name) - entries_.begin();
  if (index == std::ssize(entries_)) entries_.push_back(entry);
  return Polynomial::variable(static_cast<int>(index));
}

double Symbols::value_of(const Polynomial& polynomial) const {
  std::vector<double> values;
  for (const Entry& entry : entries_) values.push_back(entry.value);
  return polynomial.at(values);
}

std::string Symbols::write(const Polynomial& polynomial, Notation notation) const {
  return Writer(*this, notation).write(polynomial);
}

std::vector<Polynomial> Symbols::readable_parts(const Polynomial& polynomial) const {
  // No formula has as few as four characters for each term.
  if (4 * polynomial.size() <= formula::max_length &&
      write(polynomial, Notation::rates).size() <= formula::max_length) {
    return {polynomial};
  }
  std::vector<Polynomial> parts;
  for (const auto& [power, part] : by_leading_variable(polynomial)) {
    std::ranges::move(readable_parts(part), std::back_inserter(parts));
  }
  return parts;
}

}  // namespace gpmrt::analysis
