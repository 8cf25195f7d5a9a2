#include <fmt/format.h>

#include <cmath>

#include "analysis/symbolic_equations.hpp"
#include "analysis/time_step.hpp"
#include "app/coefficient.hpp"
#include "app/latex.hpp"
#include "app/review.hpp"

namespace gpmrt::app {
namespace {

using Equation = analysis::EquationOver<Coefficient>;

/// One equation of a case, analysed.
struct Findings {
  std::string name;
  std::string frozen_at;
  analysis::Stability stability;
  Json rates;
  int modified_order;
  std::vector<Equation> modified{};
  std::vector<Equation> linearised{};
  std::vector<std::pair<std::string, Coefficient>> transport{};
  std::optional<analysis::Symbols> symbols{};
};

/// `parts` gives the printed coefficients that one of the analysis adds up from.
template <class Equations, class Parts>
std::vector<Equation> printable(const Equations& equations, const Parts& parts) {
  std::vector<Equation> result;
  for (const auto& [unknown, terms] : equations) {
    result.push_back({unknown});
    for (const auto& [symbol, derivatives, order, coefficient] : terms) {
      for (const Coefficient& part : parts(coefficient)) {
        result.back().terms.push_back({symbol, derivatives, order, part});
      }
    }
  }
  return result;
}

void find_numbers(Findings& found, const model::Problem& frozen, const AnalyzeRequest& request) {
  const auto parts = [](double value) { return std::array{Coefficient{value}}; };
  found.modified = printable(modified_equations(frozen, request.scaling, request.order), parts);
  found.linearised = printable(linearised_equations(frozen, request.scaling, request.order), parts);
  for (const auto& [name, value] : analysis::transport_coefficients(frozen)) {
    found.transport.emplace_back(name, Coefficient{value});
  }
}

void find_formulas(Findings& found, const model::Problem& frozen, const AnalyzeRequest& request,
                   Format format) {
  const auto equations = symbolic_equations(frozen, request.scaling, request.order);
  const auto parts = [&](const analysis::Polynomial& polynomial) {
    return as_coefficients(polynomial, equations.symbols, format);
  };
  found.modified = printable(equations.modified, parts);
  found.linearised = printable(equations.linearised, parts);
  for (const auto& [name, polynomial] : equations.transport) {
    const Format plain = format == Format::latex ? Format::text : format;  // they go in comments
    found.transport.emplace_back(name, as_coefficient(polynomial, equations.symbols, plain));
  }
  found.symbols = equations.symbols;
}

Findings examine(const Context& context, const model::Problem& problem, const std::string& name,
                 const analysis::Survey& survey, const AnalyzeRequest& request) {
  const analysis::OperatingPoint& at = survey.of(name).extremes.front();
  const model::Problem frozen = analysis::frozen(problem, name, at);
  const std::string place =
      name == "flow"
          ? fmt::format("u = ({:.6g})", fmt::join(at.flow_velocity, ", "))
          : fmt::format("{}, t = {:.6g}, {} = {:.6g}", problem.domain.describe(at.point.place()),
                        at.point.time, problem.scalar_of(name).name,
                        at.point.state[problem.scalar_of(name).index]);
  Findings found{name, place, analysis::stability(problem, name, survey), rates_of(frozen),
                 std::min(request.order, analysis::highest_nonlinear_order(frozen))};
  if (context.symbolic) {
    find_formulas(found, frozen, request, context.format);
  } else {
    find_numbers(found, frozen, request);
  }
  return found;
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
      Json& entry = terms.emplace_back();
      term.coefficient.write_to(entry);
      entry.update(
          {{"derivative", derivative_letters(term)}, {"of", term.symbol}, {"order", term.order}});
    }
  }
  return json;
}

Json findings_as_json(const Findings& found, const model::Domain& domain) {
  Json json{{"frozen_at", found.frozen_at},
            {"rates", found.rates},
            {"stability", to_json(found.stability, domain)}};
  for (const auto& [name, coefficient] : found.transport) json[name] = coefficient.value;
  if (found.symbols) {
    for (const auto& [name, coefficient] : found.transport) {
      json["formulas"][name] = coefficient.formula;
    }
    write_symbols(*found.symbols, json);
  }
  json["modified_order"] = found.modified_order;
  json["modified"] = equations_as_json(found.modified);
  json["linearised"] = equations_as_json(found.linearised);
  return json;
}

std::string equations_as_text(const std::vector<Equation>& equations, int order) {
  std::string text;
  for (const Equation& equation : equations) {
    text += fmt::format("  d_t({}) =\n", equation.unknown);
    for (const Equation::Term& term : equation.terms) {
      const std::string letters = derivative_letters(term);
      const std::string factor =
          letters.empty() ? term.symbol : fmt::format("d_{}({})", letters, term.symbol);
      text += fmt::format("      {:45} O(dx^{})\n", term.coefficient.times(factor, Format::text),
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

std::string equations_as_latex(const std::vector<Equation>& equations, int order, bool symbolic) {
  std::string text;
  for (const Equation& equation : equations) {
    std::vector<std::string> terms;
    for (const Equation::Term& term : equation.terms) {
      const std::string letters = derivative_letters(term);
      terms.push_back(term.coefficient.times(
          (letters.empty() ? "" : "\\partial_{" + letters + "}") + symbol_as_latex(term.symbol),
          Format::latex));
    }
    terms.push_back(fmt::format("+ O(\\Delta x^{{{}}})", order));
    text += (symbolic ? latex_long_equation : latex_equation)(
        "\\partial_t" + symbol_as_latex(equation.unknown), terms);
  }
  return text;
}

std::string findings_as_text(const Findings& found, const AnalyzeRequest& request,
                             const model::Domain& domain, Format format) {
  const bool latex = format == Format::latex;
  const char* note = latex ? "% " : "";
  const auto equations = [&](const std::vector<Equation>& its, int order) {
    return latex ? equations_as_latex(its, order, found.symbols.has_value())
                 : equations_as_text(its, order);
  };
  std::string text = fmt::format("{}Modified equations of the {}, at the {} scaling\n", note,
                                 analysis::title_of(found.name), name_of(request.scaling));
  if (latex) text += "\\allowdisplaybreaks\n";
  text += equations(found.modified, found.modified_order);
  if (found.modified_order < request.order) {
    text += fmt::format(
        "{}With central moments, S follows the velocity, so only the linearised equations go "
        "further. Set flow.collision = \"raw\" for the paper's.\n",
        note);
  }
  text += fmt::format("\n{}Linearised about {}{}\n", note, found.frozen_at,
                      found.name == "flow" ? ", with orders by the acoustic scaling" : "");
  text += equations(found.linearised, request.order) + '\n';
  for (const auto& [name, coefficient] : found.transport) {
    text += fmt::format("{}{:26} {:.10g}{}{}\n", note, name, coefficient.value,
                        found.symbols ? " = " : "", coefficient.formula);
  }
  if (found.symbols) text += '\n' + describe(*found.symbols, format);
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
      const Findings found = examine(context, problem, name, survey, request);
      if (!found.stability.stable()) json["stable"] = false;
      if (context.format == Format::json) {
        json[name] = findings_as_json(found, problem.domain);
      } else {
        context.print(findings_as_text(found, request, problem.domain, context.format));
      }
    }
    if (problem.scalar_count() > 1) {
      json["reaction_rate"] = survey.fastest_rate();
      if (context.format == Format::text) {
        context.print(
            fmt::format("Each scalar is phi in its own equations, with the others frozen. The "
                        "fastest rate of all "
                        "reactions together is {:.6g}, or {:.3g} for each step.\n",
                        survey.fastest_rate(), survey.fastest_rate() * problem.dt));
      }
    }
    if (context.format == Format::json) context.print_json(json);
  });
}

}  // namespace gpmrt::app
