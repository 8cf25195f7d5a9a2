#include <fmt/format.h>

#include <set>

#include "analysis/choices.hpp"
#include "analysis/symbolic_scheme.hpp"
#include "app/coefficient.hpp"
#include "app/latex.hpp"
#include "gpmrt/analysis/linear_scheme.hpp"
#include "gpmrt/formula/printer.hpp"

namespace gpmrt::app {
namespace {

/// One species' scheme, with short names for its inputs. Its conserved moments come first.
struct NamedScheme {
  struct Term {
    int level;
    int input;
    model::Velocity offset;
    Coefficient weight;
  };
  struct Output {
    double constant = 0;
    std::vector<Term> terms{};
  };

  std::string equation;
  int dimensions = 0;
  std::vector<Output> outputs;
  std::vector<int> radii{};
  int start_steps = 0;
  std::vector<std::string> names{};
  std::vector<std::string> formulas{};
  std::optional<analysis::Symbols> symbols{};
  std::map<std::string, double> references{};
};

/// The offsets, other than 0, that an equation's step leaves out, by their keys.
std::map<std::string, double> references_of(const model::Problem& problem,
                                            const std::string& equation) {
  std::map<std::string, double> references;
  for (const analysis::Knob& knob : analysis::knobs(problem)) {
    if (knob.key.starts_with(equation + ".reference") && knob.get(problem) != 0) {
      references[knob.key] = knob.get(problem);
    }
  }
  return references;
}

/// `others` names the inputs that are not conserved.
void name_inputs(NamedScheme& named, const model::Vector& inputs,
                 const std::vector<std::string>& others, const model::System& system,
                 const input::Case& its_case) {
  std::map<std::string, std::string> short_names{
      {"flow_mass", "rho"}, {"flow_flux_x", "j_x"}, {"flow_flux_y", "j_y"}, {"flow_flux_z", "j_z"}};
  for (const model::ScalarEquation& scalar : its_case.problem.scalars()) {
    short_names[scalar.key + "_mass"] = scalar.name;
  }
  const auto name = [&](formula::Expr variable) {
    const std::string full = variable.depends_on(formula::on_map)
                                 ? its_case.map_keys[variable.index()]
                                 : system.slots[variable.index()];
    return short_names.contains(full) ? short_names.at(full) : full;
  };
  for (const formula::Expr input : inputs) named.formulas.push_back(formula::to_text(input, name));
  named.names.assign(named.formulas.begin(), named.formulas.begin() + std::ssize(named.outputs));
  named.names.insert(named.names.end(), others.begin(), others.end());
}

NamedScheme in_numbers(const model::System& system, const model::Species& species,
                       const input::Case& its_case) {
  const analysis::FiniteDifferenceScheme scheme = analysis::derive(species);
  NamedScheme named{species.name, species.lattice.dimensions, {}, scheme.radii, scheme.start_steps};
  for (int j = 0; j < species.conserved; ++j) {
    named.outputs.push_back({scheme.constant[j]});
    for (const auto& [level, input, offset, weights] : scheme.terms) {
      if (weights[j] != 0) named.outputs[j].terms.push_back({level, input, offset, {weights[j]}});
    }
  }
  std::vector<std::string> others(scheme.inputs.size() - species.conserved);
  for (std::size_t k = 0; k < others.size(); ++k) others[k] = fmt::format("g{}", k + 1);
  name_inputs(named, scheme.inputs, others, system, its_case);
  return named;
}

NamedScheme in_formulas(const model::System& system, const model::Species& species,
                        const input::Case& its_case, Format format) {
  const analysis::Survey survey = analysis::survey(its_case.problem, its_case.end_time());
  const analysis::SymbolicScheme scheme = analysis::derive_symbolically(
      species,
      analysis::frozen(its_case.problem, species.name, survey.of(species.name).extremes.front()));
  NamedScheme named{species.name, species.lattice.dimensions, {}, scheme.radii, scheme.start_steps};
  named.outputs.resize(species.conserved);
  for (const auto& [j, level, input, offset, weight] : scheme.terms) {
    for (const Coefficient& part : as_coefficients(weight, scheme.symbols, format)) {
      named.outputs[j].terms.push_back({level, input, offset, part});
    }
  }
  named.symbols = scheme.symbols;
  name_inputs(named, scheme.inputs, scheme.names, system, its_case);
  return named;
}

constexpr const char* flow_units =
    "Lattice units: rho is density / rho0 - 1, and j is (1 + rho) (u - F dt / 2) / c.";

Json scheme_as_json(const NamedScheme& named) {
  Json json{{"levels", named.radii.size()},
            {"radius", std::ranges::max(named.radii)},
            {"radii", named.radii},
            {"start_steps", named.start_steps}};
  for (std::size_t k = 0; k < named.names.size(); ++k) {
    json["inputs"][named.names[k]] = named.formulas[k];
  }
  json["references"] = named.references;
  if (named.symbols) write_symbols(*named.symbols, json);
  for (std::size_t j = 0; j < named.outputs.size(); ++j) {
    json["constant"][named.names[j]] = named.outputs[j].constant;
    for (const NamedScheme::Term& term : named.outputs[j].terms) {
      term.weight.write_to(json["terms"].emplace_back(Json{
          {"output", named.names[j]},
          {"level", term.level},
          {"input", named.names[term.input]},
          {"offset", std::vector(term.offset.begin(), term.offset.begin() + named.dimensions)}}));
    }
  }
  return json;
}

/// For example "i+1".
std::string shifted_index(char letter, int shift) {
  return shift == 0 ? std::string(1, letter) : fmt::format("{}{:+}", letter, shift);
}

std::string cell_at(const model::Velocity& offset, int dimensions) {
  std::string text = shifted_index('i', offset[0]);
  for (int axis = 1; axis < dimensions; ++axis) {
    text += ',' + shifted_index("ijk"[axis], offset[axis]);
  }
  return text;
}

using Stencil = std::map<model::Velocity, Coefficient>;

std::string stencil_as_list(const Stencil& weights, int dimensions) {
  std::string text;
  for (const auto& [offset, weight] : weights) {
    text += fmt::format("    {:8} {}\n", cell_at(offset, dimensions), weight.formula);
  }
  return text;
}

/// One layer of a stencil, laid out as on the grid.
std::string layer_as_table(const Stencil& weights, int radius, int dimensions, int z) {
  std::string text = dimensions == 3 ? fmt::format("  k{:<+4}", z) : "       ";
  const int height = dimensions == 1 ? 0 : radius;
  for (int x = -radius; x <= radius; ++x) text += fmt::format(" {:>16}", fmt::format("i{:+}", x));
  for (int y = height; y >= -height; --y) {
    text += dimensions == 1 ? "\n       " : fmt::format("\n    j{:+}", y);
    for (int x = -radius; x <= radius; ++x) {
      text += weights.contains({x, y, z}) ? fmt::format(" {:16.9e}", weights.at({x, y, z}).value)
                                          : fmt::format(" {:>16}", ".");
    }
  }
  return text + '\n';
}

std::string stencil_as_table(const Stencil& weights, int radius, int dimensions) {
  std::set<int> layers;
  for (const auto& entry : weights) layers.insert(entry.first[2]);
  std::string text;
  for (const int z : layers) text += layer_as_table(weights, radius, dimensions, z);
  return text;
}

/// What the inputs stand for, in lines that start with `note`.
std::string inputs_as_text(const NamedScheme& named, const char* note) {
  std::string text = named.outputs.size() > 1 ? fmt::format("{}{}\n", note, flow_units) : "";
  for (const auto& [key, value] : named.references) {
    const char* carried = named.equation == "scalar"  ? "phi"
                          : key.ends_with("pressure") ? "the pressure"
                                                      : "F";
    text += fmt::format("{}Here {} is counted from {} = {}\n", note, carried, key, value);
  }
  for (std::size_t k = named.outputs.size(); k < named.names.size(); ++k) {
    text += fmt::format("{}{} = {}\n", note, named.names[k], named.formulas[k]);
  }
  return text;
}

std::string scheme_as_text(const NamedScheme& named) {
  std::string text = fmt::format(
      "Finite-difference scheme of the {}: {} past levels, with radii {}\n{}", named.equation,
      named.radii.size(), fmt::join(named.radii, ", "), inputs_as_text(named, ""));
  for (std::size_t j = 0; j < named.outputs.size(); ++j) {
    const auto& [constant, terms] = named.outputs[j];
    text += fmt::format("\n{} at step n+1 is {}the sum of these stencils:\n", named.names[j],
                        constant == 0 ? "" : fmt::format("{:.9e} plus ", constant));
    std::map<std::array<int, 2>, Stencil> stencils;
    for (const NamedScheme::Term& term : terms) {
      stencils[{term.level, term.input}].emplace(term.offset, term.weight);
    }
    for (const auto& [key, weights] : stencils) {
      const auto [level, input] = key;
      text += fmt::format("  on {} at step {}\n", named.names[input], shifted_index('n', -level));
      text += named.symbols ? stencil_as_list(weights, named.dimensions)
                            : stencil_as_table(weights, named.radii[level], named.dimensions);
    }
  }
  return text;
}

std::string input_as_latex(const std::string& name, bool is_scalar) {
  if (name == "phi" || name == "rho") return "\\" + name;
  if (name.size() == 1) return name;
  if (is_scalar) {
    std::string escaped;
    for (const char letter : name) escaped += letter == '_' ? "\\_" : std::string(1, letter);
    return "\\mathrm{" + escaped + "}";
  }
  const std::string subscript = name.substr(name[1] == '_' ? 2 : 1);
  return fmt::format("({}_{})", name[0], name[0] == 'j' ? subscript : "{" + subscript + "}");
}

std::string scheme_as_latex(const NamedScheme& named) {
  const auto symbol = [&](std::size_t input, int step, const model::Velocity& offset) {
    return fmt::format("{}^{{{}}}_{{{}}}", input_as_latex(named.names[input], input == 0),
                       shifted_index('n', step), cell_at(offset, named.dimensions));
  };
  std::string text =
      fmt::format("% Finite-difference scheme of the {}. Needs amsmath.\n\\allowdisplaybreaks\n{}",
                  named.equation, inputs_as_text(named, "% "));
  for (std::size_t j = 0; j < named.outputs.size(); ++j) {
    std::vector<std::string> terms;
    for (const auto& [level, input, offset, weight] : named.outputs[j].terms) {
      terms.push_back(weight.times(symbol(input, -level, offset), Format::latex));
    }
    if (named.outputs[j].constant != 0) terms.push_back(latex_term(named.outputs[j].constant, ""));
    text += (named.symbols ? latex_long_equation : latex_equation)(symbol(j, 1, {}), terms);
  }
  return text;
}

}  // namespace

void derive(const Context& context) {
  const input::Case its_case = input::read_case(context.world, context.with({"scheme.method=fd"}));
  const model::System system = model::discretise(its_case.problem);
  for (const std::string& warning : its_case.warnings) context.warn(warning);
  context.world.root_does([&] {
    std::vector<int> radii;
    Json schemes;
    std::string text;
    for (const model::Species& species : system.species) {
      NamedScheme scheme = context.symbolic && species.lattice.size() > 1
                               ? in_formulas(system, species, its_case, context.format)
                               : in_numbers(system, species, its_case);
      scheme.references = references_of(its_case.problem, species.name);
      if (context.format == Format::json) {
        schemes[species.name] = scheme_as_json(scheme);
      } else {
        text += (context.format == Format::latex ? scheme_as_latex : scheme_as_text)(scheme) + '\n';
        if (scheme.symbols) text += describe(*scheme.symbols, context.format) + '\n';
      }
      radii.resize(std::max(radii.size(), scheme.radii.size()));
      std::ranges::transform(scheme.radii, radii, radii.begin(), std::ranges::max);
    }
    if (context.format != Format::json) return context.print(text);
    Json json{{"levels", radii.size()}, {"radius", std::ranges::max(radii)}, {"radii", radii}};
    json.update(schemes);
    context.print_json(json);
  });
}

}  // namespace gpmrt::app
