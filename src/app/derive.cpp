#include <fmt/format.h>

#include "app/commands.hpp"
#include "app/latex.hpp"
#include "gpmrt/formula/printer.hpp"

namespace gpmrt::app {
namespace {

using Scheme = analysis::FiniteDifferenceScheme;

/// One species' scheme, with short names for its inputs: its conserved moments, then g1, g2, ...
struct NamedScheme {
  std::string equation;
  Scheme scheme;
  int dimensions = 0;
  std::vector<std::string> names;
  std::vector<std::string> formulas;

  [[nodiscard]] int outputs() const { return static_cast<int>(scheme.constant.size()); }
};

NamedScheme named(const model::System& system, const model::Species& species,
                  const input::Case& its_case) {
  const std::map<std::string, std::string> short_names{
      {"scalar_mass", "phi"}, {"flow_mass", "rho"}, {"flow_flux_x", "j_x"}, {"flow_flux_y", "j_y"}};
  const auto name = [&](formula::Expr variable) {
    const std::string full = variable.depends_on(formula::on_map)
                                 ? its_case.map_keys[variable.index()]
                                 : system.slots[variable.index()];
    return short_names.contains(full) ? short_names.at(full) : full;
  };
  NamedScheme result{species.name, analysis::derive(species), species.lattice.dimensions, {}, {}};
  for (int k = 0; k < std::ssize(result.scheme.inputs); ++k) {
    result.formulas.push_back(formula::to_text(result.scheme.inputs[k], name));
    result.names.push_back(k < species.conserved ? result.formulas.back()
                                                 : fmt::format("g{}", k + 1 - species.conserved));
  }
  return result;
}

constexpr const char* flow_units =
    "Lattice units: rho is density / rho0 - 1, and j is (1 + rho) (u - F dt / 2) / c.";

Json scheme_as_json(const NamedScheme& named) {
  const Scheme& scheme = named.scheme;
  Json json{{"levels", scheme.levels()},
            {"radius", scheme.radius()},
            {"radii", scheme.radii},
            {"start_steps", scheme.start_steps}};
  for (std::size_t k = 0; k < named.names.size(); ++k) {
    json["inputs"][named.names[k]] = named.formulas[k];
  }
  for (int j = 0; j < named.outputs(); ++j) {
    json["constant"][named.names[j]] = scheme.constant[j];
    for (const Scheme::Term& term : scheme.terms) {
      if (term.weights[j] == 0) continue;
      json["terms"].push_back(
          {{"output", named.names[j]},
           {"level", term.level},
           {"input", named.names[term.input]},
           {"offset", std::vector(term.offset.begin(), term.offset.begin() + named.dimensions)},
           {"coefficient", term.weights[j]}});
    }
  }
  return json;
}

/// One stencil, laid out as on the grid.
std::string stencil_as_text(const std::map<model::Velocity, double>& weights, int radius,
                            int dimensions) {
  std::string text = "       ";
  for (int x = -radius; x <= radius; ++x) text += fmt::format(" {:>16}", fmt::format("i{:+}", x));
  for (int y = radius * (dimensions - 1); y >= -radius * (dimensions - 1); --y) {
    text += dimensions == 1 ? "\n       " : fmt::format("\n    j{:+}", y);
    for (int x = -radius; x <= radius; ++x) {
      text += weights.contains({x, y}) ? fmt::format(" {:16.9e}", weights.at({x, y}))
                                       : fmt::format(" {:>16}", ".");
    }
  }
  return text + '\n';
}

std::string scheme_as_text(const NamedScheme& named) {
  const Scheme& scheme = named.scheme;
  std::string text =
      fmt::format("Finite-difference scheme of the {}: {} past levels, with radii {}\n",
                  named.equation, scheme.levels(), fmt::join(scheme.radii, ", "));
  if (named.outputs() > 1) text += std::string(flow_units) + '\n';
  for (std::size_t k = named.outputs(); k < named.names.size(); ++k) {
    text += fmt::format("{} = {}\n", named.names[k], named.formulas[k]);
  }
  for (int j = 0; j < named.outputs(); ++j) {
    text +=
        fmt::format("\n{} at step n+1 is {}the sum of these stencils:\n", named.names[j],
                    scheme.constant[j] == 0 ? "" : fmt::format("{:.9e} plus ", scheme.constant[j]));
    std::map<std::array<int, 2>, std::map<model::Velocity, double>> stencils;
    for (const Scheme::Term& term : scheme.terms) {
      if (term.weights[j] != 0) stencils[{term.level, term.input}][term.offset] = term.weights[j];
    }
    for (const auto& [key, weights] : stencils) {
      const auto [level, input] = key;
      text += fmt::format("  on {} at step n{}\n", named.names[input],
                          level == 0 ? "" : fmt::format("-{}", level));
      text += stencil_as_text(weights, scheme.radii[level], named.dimensions);
    }
  }
  return text;
}

std::string scheme_as_latex(const NamedScheme& named) {
  const auto symbol = [&](int input, int step, const model::Velocity& offset) {
    const auto index = [](char letter, int shift) {
      return shift == 0 ? std::string(1, letter) : fmt::format("{}{:+}", letter, shift);
    };
    const std::string& name = named.names[input];
    const std::string letter = name[0] == 'g'   ? "(g_{" + name.substr(1) + "})"
                               : name[0] == 'j' ? "(" + name + ")"
                                                : "\\" + name;
    return fmt::format("{}^{{{}}}_{{{}{}}}", letter, index('n', step), index('i', offset[0]),
                       named.dimensions == 1 ? "" : "," + index('j', offset[1]));
  };
  std::string text =
      fmt::format("% Finite-difference scheme of the {}. Needs amsmath.\n\\allowdisplaybreaks\n",
                  named.equation);
  if (named.outputs() > 1) text += fmt::format("% {}\n", flow_units);
  for (std::size_t k = named.outputs(); k < named.names.size(); ++k) {
    text += fmt::format("% {} = {}\n", named.names[k], named.formulas[k]);
  }
  for (int j = 0; j < named.outputs(); ++j) {
    std::vector<std::string> terms;
    for (const Scheme::Term& term : named.scheme.terms) {
      if (term.weights[j] != 0) {
        terms.push_back(latex_term(term.weights[j], symbol(term.input, -term.level, term.offset)));
      }
    }
    if (named.scheme.constant[j] != 0) terms.push_back(latex_term(named.scheme.constant[j], ""));
    text += latex_equation(symbol(j, 1, {}), terms);
  }
  return text;
}

}  // namespace

void derive(const Context& context) {
  const input::Case its_case = input::read_case(context.world, context.with({"scheme.method=fd"}));
  const model::System system = model::discretise(its_case.problem);
  for (const std::string& warning : its_case.warnings) context.warn(warning);
  std::vector<int> radii;
  Json schemes;
  for (const model::Species& species : system.species) {
    const NamedScheme scheme = named(system, species, its_case);
    if (context.format != Format::json) {
      context.print(
          (context.format == Format::latex ? scheme_as_latex(scheme) : scheme_as_text(scheme)) +
          '\n');
    }
    schemes[species.name] = scheme_as_json(scheme);
    radii.resize(std::max(radii.size(), scheme.scheme.radii.size()));
    std::ranges::transform(scheme.scheme.radii, radii, radii.begin(), std::ranges::max);
  }
  Json json{{"levels", radii.size()}, {"radius", std::ranges::max(radii)}, {"radii", radii}};
  json.update(schemes);
  if (context.format == Format::json) context.print_json(json);
}

}  // namespace gpmrt::app
