#include "input/sample.hpp"

#include <algorithm>
#include <cctype>

#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

/// Null if the tree lacks it.
Tree found_at(const Tree& tree, const std::string& pointer) {
  const Tree::json_pointer place(pointer);
  return tree.contains(place) ? tree.at(place) : Tree();
}

std::string as_formula(const Tree& number) {
  return "(" + (number.is_string() ? number.get<std::string>() : number.dump()) + ")";
}

void collect_words(const Tree& node, std::set<std::string>& words) {
  if (node.is_structured()) {
    for (const Tree& part : node) collect_words(part, words);
  }
  if (!node.is_string()) return;
  std::string word;
  for (const unsigned char c : node.get<std::string>() + ' ') {
    if (std::isalnum(c) != 0 || c == '_' || c > 127) {
      word += static_cast<char>(c);
    } else {
      words.insert(std::exchange(word, ""));
    }
  }
}

/// The others may be laws of equations that the tree no longer has.
void add_used_constants(Tree& tree, const Tree& constants) {
  for (std::size_t count = 0; constants.is_object();) {
    std::set<std::string> words;
    collect_words(tree, words);
    if (std::exchange(count, words.size()) == words.size()) return;
    for (const std::string& word : words) {
      if (constants.contains(word)) tree["constants"][word] = constants[word];
    }
  }
}

}  // namespace

Sample::Sample(const Source& source, bool is_sealed)
    : source_{source.text, source.file, {}}, given_(parse_document(source)), is_sealed_(is_sealed) {
  const Tree cells = found_at(given_.tree, "/grid/cells");
  dimensions_ = cells.is_array() ? std::clamp(static_cast<int>(cells.size()), 1, 3) : 1;
  const auto refuse = [&](const std::string& key, const char* why) {
    throw bad_input("{}: {}: {}", given_.origins.at(key), key, why);
  };
  if (!is_sealed && !found_at(given_.tree, "/boundary").empty()) {
    refuse("boundary",
           "'sample' takes the grid as periodic, and would ignore these sides. Remove them, or add "
           "--sealed for a sample that is not periodic");
  }
  if (!found_at(given_.tree, "/scalars").empty() && !gives_diffusivity()) {
    refuse("scalars",
           "'sample' takes its diffusivity from [scalar]. Add --set scalar.diffusivity=VALUE");
  }
  if (!found_at(given_.tree, "/scalar/diffused").is_null()) {
    refuse("scalar.diffused", "'sample' needs plain diffusion. Remove the key");
  }
}

bool Sample::resists_flow() const {
  return dimensions_ > 1 && (!found_at(given_.tree, "/obstacle").empty() ||
                             !found_at(given_.tree, "/flow/drag").is_null());
}

bool Sample::gives_diffusivity() const {
  return !found_at(given_.tree, "/scalar/diffusivity").is_null();
}

// The viscosity matters only beside a drag. The force keeps the Reynolds number below 1e-3.
Tree Sample::flow_along(int axis) const {
  Tree flow{{"viscosity", 1}, {"reference_acceleration", std::vector<int>(dimensions_)}};
  if (const Tree drag = found_at(given_.tree, "/flow/drag"); !drag.is_null()) {
    flow["drag"] = drag;
    flow["viscosity"] = found_at(given_.tree, "/flow/viscosity");
    if (!flow["viscosity"].is_number() && !flow["viscosity"].is_string()) {
      throw bad_input("{}: flow.viscosity: beside flow.drag, 'sample' needs a number here",
                      given_.origins.at("flow"));
    }
  }
  std::string extent = "1";
  for (const Tree& count : found_at(given_.tree, "/grid/cells")) {
    extent = fmt::format("max({}, {})", extent, as_formula(count));
  }
  flow["acceleration"] = std::vector<int>(dimensions_);
  flow["acceleration"][axis] =
      fmt::format("1e-3 * {}^2 / (dx * {})^3", as_formula(flow["viscosity"]), extent);
  return flow;
}

// The flux of phi - x is kappa e - kappa grad phi, where e is the axis.
Tree Sample::scalar_along(int axis) const {
  const Tree kappa = gives_diffusivity() ? found_at(given_.tree, "/scalar/diffusivity") : Tree(1);
  Tree flux = std::vector<int>(dimensions_);
  if (kappa.is_array()) {
    flux = kappa[std::min<std::size_t>(axis, kappa.size())];
  } else {
    flux[axis] = kappa;
  }
  return {{"lattice", std::array{"D1Q3", "D2Q5", "D3Q7"}[dimensions_ - 1]},
          {"diffusivity", kappa},
          {"flux", flux},
          {"correction", "none"}};
}

Tree Sample::sides_for(Property property, int axis) const {
  const bool flows = property == Property::permeability;
  const Tree open = flows ? Tree{{"pressure", 0}} : Tree{{"value", 0}};
  const Tree mirror = flows ? "slip" : "no-flux";
  Tree sides;
  for (int side = 0; side < 2 * dimensions_; ++side) {
    sides[model::side_name(side)][flows ? "flow" : "scalar"] = side / 2 == axis ? open : mirror;
  }
  return sides;
}

Case Sample::driven(const grid::Communicator& world, Property property, int axis,
                    const Choices& inherited) const {
  Tree tree{{"time", {{"steady", true}}}, {"scheme", {{"a", 1}}}};
  for (const char* kept : {"/grid", "/parallel", "/time/steady_tolerance"}) {
    const Tree value = found_at(given_.tree, kept);
    if (!value.is_null()) tree[Tree::json_pointer(kept)] = value;
  }
  if (given_.tree.contains("obstacle")) tree["obstacle"] = given_.tree["obstacle"];
  for (std::size_t k = 0; tree.contains("obstacle") && k < tree["obstacle"].size(); ++k) {
    if (!tree["obstacle"].is_array() || !tree["obstacle"][k].is_object()) break;
    for (const char* condition : {"flow", "scalar", "scalars"}) {
      tree["obstacle"][k].erase(condition);
    }
  }
  if (property == Property::permeability) {
    tree["flow"] = flow_along(axis);
  } else {
    tree["scalar"] = scalar_along(axis);
  }
  if (is_sealed_) tree["boundary"] = sides_for(property, axis);
  add_used_constants(tree, found_at(given_.tree, "/constants"));

  Case result = read_document(world, source_, {tree, given_.origins}, inherited);
  for (const model::KeyedFormula& formula : result.problem.formulas) {
    if (!formula.value.depends_on(formula::on_state) || formula.key == "scalar.diffused") continue;
    throw result.problem.error(formula.key, "'sample' needs it to depend on the place alone");
  }
  if (result.problem.flow && result.problem.flow->viscosity_varies()) {
    throw result.problem.error("flow.viscosity", "beside flow.drag, 'sample' needs a number here");
  }
  return result;
}

}  // namespace gpmrt::input
