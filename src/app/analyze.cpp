#include <fmt/format.h>

#include <cmath>

#include "app/latex.hpp"
#include "app/review.hpp"

namespace gpmrt::app {
namespace {

using analysis::Equation;

/// One equation of a case, analysed.
struct Findings {
  std::string name;
  std::string frozen_at;
  std::vector<Equation> modified;
  std::vector<Equation> linearised;
  std::vector<std::pair<std::string, double>> transport;
  analysis::Stability stability;
  Json rates;
};

Findings examine(const model::Problem& problem, const std::string& name,
                 const analysis::Survey& survey, const AnalyzeRequest& request) {
  const analysis::OperatingPoint& at = survey.extremes.front();
  const model::Problem frozen = analysis::frozen(problem, name, at);
  const std::string place = name == "flow"
                                ? fmt::format("u = ({:.6g})", fmt::join(at.flow_velocity, ", "))
                                : fmt::format("{}, t = {:.6g}, phi = {:.6g}",
                                              problem.domain.describe(at.point.x, at.point.y),
                                              at.point.time, at.point.state[0]);
  return {name,
          place,
          modified_equations(frozen, request.scaling, request.order),
          linearised_equations(frozen, request.scaling, request.order),
          analysis::transport_coefficients(frozen),
          analysis::stability(problem, name, survey),
          rates_of(frozen)};
}

/// For example "txx".
std::string derivative_letters(const Equation::Term& term) {
  std::string letters;
  for (std::size_t k = 0; k < term.derivatives.size(); ++k) {
    letters.append(term.derivatives[k], "txyz"[k]);
  }
  return letters;
}

Json equations_as_json(const std::vector<Equation>& equations) {
  Json json;
  for (const Equation& equation : equations) {
    Json& terms = json[equation.unknown] = Json::array();
    for (const Equation::Term& term : equation.terms) {
      terms.push_back({{"coefficient", term.coefficient},
                       {"derivative", derivative_letters(term)},
                       {"of", term.symbol},
                       {"order", term.order}});
    }
  }
  return json;
}

std::string equations_as_text(const std::vector<Equation>& equations, int order) {
  std::string text;
  for (const Equation& equation : equations) {
    text += fmt::format("  d_t({}) =\n", equation.unknown);
    for (const Equation::Term& term : equation.terms) {
      const std::string letters = derivative_letters(term);
      text +=
          fmt::format("      {:+.9e} {:28} O(dx^{})\n", term.coefficient,
                      letters.empty() ? term.symbol : fmt::format("d_{}({})", letters, term.symbol),
                      term.order);
    }
    text += fmt::format("      + O(dx^{})\n", order);
  }
  return text;
}

std::string symbol_as_latex(const std::string& symbol) {
  if (symbol.size() == 4 && symbol[1] == '_') {
    return fmt::format("{}_{{{}}}", symbol[0], symbol.substr(2));
  }
  if (!symbol.starts_with("phi") && !symbol.starts_with("rho")) return symbol;
  std::string spaced = "\\" + symbol;
  std::ranges::replace(spaced, '*', ' ');
  return symbol.size() > 3 ? "(" + spaced + ")" : spaced;
}

std::string equations_as_latex(const std::vector<Equation>& equations, int order) {
  std::string text;
  for (const Equation& equation : equations) {
    std::vector<std::string> terms;
    for (const Equation::Term& term : equation.terms) {
      const std::string letters = derivative_letters(term);
      terms.push_back(latex_term(
          term.coefficient,
          (letters.empty() ? "" : "\\partial_{" + letters + "}") + symbol_as_latex(term.symbol)));
    }
    terms.push_back(fmt::format("+ O(\\Delta x^{{{}}})", order));
    text += latex_equation("\\partial_t" + symbol_as_latex(equation.unknown), terms);
  }
  return text;
}

std::string findings_as_text(const Findings& found, const AnalyzeRequest& request,
                             const model::Domain& domain, bool latex) {
  const char* note = latex ? "% " : "";
  const auto equations = latex ? &equations_as_latex : &equations_as_text;
  std::string text = fmt::format("{}Modified equations of the {}, at the {} scaling\n", note,
                                 found.name, name_of(request.scaling));
  if (latex) text += "\\allowdisplaybreaks\n";
  text += equations(found.modified, request.order);
  text += fmt::format("\n{}Linearised about {}{}\n", note, found.frozen_at,
                      found.name == "flow" ? ", with orders by the acoustic scaling" : "");
  text += equations(found.linearised, request.order) + '\n';
  for (const auto& [name, value] : found.transport) {
    text += fmt::format("{}{:26} {:.10g}\n", note, name, value);
  }
  return text +
         fmt::format("\n{}The scheme is linearly {}\n\n", note, describe(found.stability, domain));
}

}  // namespace

void analyze(const Context& context, const AnalyzeRequest& request) {
  context.world.root_does([&] {
    const input::Case its_case = input::read_case(context.source);
    const model::Problem& problem = its_case.problem;
    analysis::check_samples(problem, model::discretise(problem), its_case.end_time());
    for (const std::string& warning : its_case.warnings) context.warn(warning);
    const analysis::Survey survey = analysis::survey(problem, its_case.end_time());
    Json json{{"scaling", name_of(request.scaling)},
              {"order", request.order},
              {"dx", problem.domain.dx},
              {"dt", problem.dt},
              {"stable", true}};
    for (const std::string& name : analysis::equations(problem)) {
      const Findings found = examine(problem, name, survey, request);
      if (context.format != Format::json) {
        context.print(
            findings_as_text(found, request, problem.domain, context.format == Format::latex));
      }
      if (!found.stability.stable()) json["stable"] = false;
      json[name] = {{"frozen_at", found.frozen_at},
                    {"rates", found.rates},
                    {"stability", to_json(found.stability, problem.domain)}};
      for (const auto& [key, value] : found.transport) json[name][key] = value;
      json[name]["modified"] = equations_as_json(found.modified);
      json[name]["linearised"] = equations_as_json(found.linearised);
    }
    if (context.format == Format::json) context.print_json(json);
  });
}

}  // namespace gpmrt::app
