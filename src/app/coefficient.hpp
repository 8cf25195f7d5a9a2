// The coefficients that derive and analyze print: numbers, or formulas.
#pragma once

#include "analysis/symbols.hpp"
#include "app/commands.hpp"

namespace gpmrt::app {

struct Coefficient {
  double value;
  std::string formula{};  ///< in the format being printed; empty for a plain number

  /// Sets "coefficient", and beside a formula its "value".
  void write_to(Json& term) const;
  /// A signed term of a sum.
  [[nodiscard]] std::string times(const std::string& factor, Format format) const;
};

Coefficient as_coefficient(const analysis::Polynomial& polynomial, const analysis::Symbols& symbols,
                           Format format);
/// The same, but in JSON a formula that is too long for the parser comes in parts that add up.
std::vector<Coefficient> as_coefficients(const analysis::Polynomial& polynomial,
                                         const analysis::Symbols& symbols, Format format);

/// Sets "symbols", with the case's value of each, and "definitions", for those that are not free.
void write_symbols(const analysis::Symbols& symbols, Json& json);
/// The same as lines of text, or of LaTeX comments.
std::string describe(const analysis::Symbols& symbols, Format format);

}  // namespace gpmrt::app
