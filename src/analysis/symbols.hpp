// The names of a polynomial's variables, and the polynomial as a formula in them.
#pragma once

#include <string>
#include <vector>

#include "analysis/polynomial.hpp"

namespace gpmrt::analysis {

enum class Notation {
  text,   ///< in the syntax of a case file's formulas
  rates,  ///< the same, with a matrix of relaxation times written out in its rates
  latex
};

class Symbols {
 public:
  struct Entry {
    std::string name;
    double value;                 ///< in the case at hand
    std::string meaning;          ///< in words
    std::string definition{};     ///< a formula in other symbols, if it is not free
    bool is_written_out = false;  ///< in `Notation::rates`
  };

  /// The variable of that name, which is added if it is new. Formulas collect their terms by the
  /// earliest variable first.
  Polynomial named(const Entry& entry);

  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }
  [[nodiscard]] double value_of(const Polynomial& polynomial) const;

  /// With common factors taken out. It starts with a minus sign if the whole is negated.
  [[nodiscard]] std::string write(const Polynomial& polynomial, Notation notation) const;
  /// Parts that add up to the polynomial, each short enough for the parser of formulas.
  [[nodiscard]] std::vector<Polynomial> readable_parts(const Polynomial& polynomial) const;

 private:
  std::vector<Entry> entries_;
};

}  // namespace gpmrt::analysis
