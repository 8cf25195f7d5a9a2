#include "app/coefficient.hpp"

#include <fmt/format.h>

#include "app/latex.hpp"

namespace gpmrt::app {

void Coefficient::write_to(Json& term) const {
  term["coefficient"] = formula.empty() ? Json(value) : Json(formula);
  if (!formula.empty()) term["value"] = value;
}

std::string Coefficient::times(const std::string& factor, Format format) const {
  const bool is_latex = format == Format::latex;
  if (formula.empty()) {
    return is_latex ? latex_term(value, factor) : fmt::format("{:+.9e} {}", value, factor);
  }
  const bool is_negated = formula.front() == '-';
  const std::string size = formula.substr(is_negated ? 1 : 0);
  return (is_negated ? "- " : "+ ") + (size == "1" ? "" : size + (is_latex ? "\\," : " * ")) +
         factor;
}

Coefficient as_coefficient(const analysis::Polynomial& polynomial, const analysis::Symbols& symbols,
                           Format format) {
  using analysis::Notation;
  const Notation notation = format == Format::json    ? Notation::rates
                            : format == Format::latex ? Notation::latex
                                                      : Notation::text;
  return {symbols.value_of(polynomial), symbols.write(polynomial, notation)};
}

std::vector<Coefficient> as_coefficients(const analysis::Polynomial& polynomial,
                                         const analysis::Symbols& symbols, Format format) {
  std::vector<Coefficient> parts;
  for (const analysis::Polynomial& part :
       format == Format::json ? symbols.readable_parts(polynomial) : std::vector{polynomial}) {
    parts.push_back(as_coefficient(part, symbols, format));
  }
  return parts;
}

void write_symbols(const analysis::Symbols& symbols, Json& json) {
  json["definitions"] = Json::object();
  for (const analysis::Symbols::Entry& entry : symbols.entries()) {
    json["symbols"][entry.name] = entry.value;
    if (!entry.definition.empty()) json["definitions"][entry.name] = entry.definition;
  }
}

std::string describe(const analysis::Symbols& symbols, Format format) {
  const char* note = format == Format::latex ? "% " : "";
  std::string text = fmt::format("{}The symbols, with their values in this case\n", note);
  for (const analysis::Symbols::Entry& entry : symbols.entries()) {
    text += fmt::format("{}  {:8} {:<18.10g} {}{}{}\n", note, entry.name, entry.value,
                        entry.meaning, entry.definition.empty() ? "" : " = ", entry.definition);
  }
  return text;
}

}  // namespace gpmrt::app
