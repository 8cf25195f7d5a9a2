#include <bit>
#include <cstdint>
#include <numbers>

#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

constexpr std::size_t max_constant_chain = 48;

const std::vector<std::string> built_in_names{"pi", "x", "y", "t", "phi", "dx", "dt"};

/// SplitMix64's finaliser.
std::uint64_t scrambled(std::uint64_t z) {
  z += 0x9E3779B97F4A7C15;
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
  return z ^ (z >> 31);
}

/// A hash of the seed and each cell's indices, so that any rank gets the same number for it.
model::MapSource random_map(double seed) {
  return [start = scrambled(std::bit_cast<std::uint64_t>(seed))](const model::Window& window) {
    std::vector<double> values(window.size());
    for (std::size_t k = 0; k < values.size(); ++k) {
      std::uint64_t hash = start;
      std::size_t rest = k;
      for (int axis = 0; axis < std::ssize(window.count); rest /= window.count[axis++]) {
        const std::uint64_t index =
            window.first[axis] + rest % window.count[axis] * window.stride[axis];
        if (index > 0) hash = scrambled(hash ^ (4 * index + axis));
      }
      values[k] = static_cast<double>(scrambled(hash) >> 11) * 0x1p-53;
    }
    return values;
  };
}

}  // namespace

Reading::Reading(const Source& source, Document document) : folder_(source.file.parent_path()) {
  tree_ = std::move(document.tree);
  result.problem.origins = std::move(document.origins);
  refuse_built_in_constants();
  declare_equations(*this);
}

void Reading::refuse_built_in_constants() {
  for (const std::string& name : built_in_names) {
    const Entry constant = (*this)["constants"][name];
    if (constant.present()) {
      constant.fail(fmt::format("'{}' is a built-in name. Call the constant something else", name));
    }
  }
}

Entry Reading::operator[](const std::string& name) {
  return {*this, Tree::json_pointer() / name, name};
}

Entry Reading::table_of(const model::ScalarEquation& scalar) {
  return scalar.key == "scalar" ? (*this)["scalar"] : (*this)["scalars"][scalar.name];
}

std::optional<Expr> Reading::variable(const std::string& name) const {
  for (int k = 0; k < result.problem.variable_count(); ++k) {
    if (result.problem.variable_name(k) == name) return formula::state(k);
  }
  return std::nullopt;
}

Expr Reading::random_field(const std::string& call) {
  const auto index = std::ranges::find(result.map_keys, call) - result.map_keys.begin();
  if (index == std::ssize(result.map_keys)) {
    result.map_keys.push_back(call);
    result.problem.maps.push_back(random_map(Tree::parse(call.substr(7, call.size() - 8))));
  }
  return formula::map(static_cast<int>(index));
}

Expr Reading::resolve(const std::string& name) {
  const auto require = [](bool holds, const char* otherwise) {
    if (!holds) throw formula::SyntaxError(otherwise);
  };
  require(name != "y" || result.problem.domain.dimensions > 1, "a one-dimensional case has no y");
  require(name != "phi" || variable(name).has_value(), "phi needs a [scalar] table");
  require(name != "dx" || dx.has_value(), "dx follows from the grid, so the grid cannot use it");
  require(name != "dt" || dt.has_value(),
          "dt is not known yet at this key. Give time.dt, in terms that do not use dt");
  if (name == "pi") return std::numbers::pi;
  if (name == "x") return formula::x();
  if (name == "y") return formula::y();
  if (name == "t") return formula::time();
  // With fewer dimensions, z may be a constant.
  if (name == "z" && result.problem.domain.dimensions == 3) {
    if (const Entry constant = (*this)["constants"][name]; constant.present()) {
      constant.fail("'z' is a coordinate in three dimensions. Call the constant something else");
    }
    return formula::z();
  }

  if (name == "dx") return *dx;
  if (name == "dt") return *dt;
  if (const auto known = constants_.find(name); known != constants_.end()) return known->second;

  const Entry constant = (*this)["constants"][name];
  if (!constant.present()) {
    require(name != "z",
            "only a three-dimensional case has a z. Give grid.cells three entries, or define it in "
            "[constants]");
    if (name.starts_with("random(")) return random_field(name);
    if (const auto found = variable(name)) return *found;
    if (!result.problem.flow &&
        (name.starts_with("velocity_") || name == "pressure" || name == "shear_rate")) {
      throw formula::SyntaxError(fmt::format(
          "unknown name '{}' in the formula. It needs a [flow] table, or define it in [constants]",
          name.substr(0, 80)));
    }
    std::vector<std::string> names = built_in_names;
    for (int k = 0; k < result.problem.variable_count(); ++k) {
      const std::string other = result.problem.variable_name(k);
      if (!other.empty() && other != "phi") names.push_back(other);
    }
    const Tree constants = tree_.value("constants", Tree::object());
    for (const auto& item : constants.items()) names.push_back(item.key());
    throw formula::SyntaxError(
        fmt::format("unknown name '{}' in the formula. Define it in [constants]. {}",
                    name.substr(0, 80), suggest(name, names)));
  }
  if (!being_resolved_.insert(name).second) {
    constant.fail(
        "its definition is circular: it depends on itself. Give one of the constants a number");
  }
  if (being_resolved_.size() > max_constant_chain) {
    constant.fail(
        fmt::format("constants are nested deeper than the limit of {}", max_constant_chain));
  }
  const Expr value = constant.value_of_kind(Kind::law);
  being_resolved_.erase(name);
  return constants_[name] = value;
}

Case Reading::finish() {
  const Tree constants = tree_.value("constants", Tree::object());
  for (const auto& item : constants.items()) resolve(item.key());
  result.resolved = to_toml(tree_);
  for (const auto& [name, table] : tree_.items()) record_settings(table, name);
  return result;
}

void Reading::record_settings(const Tree& node, const std::string& key) {
  if (formulas_.contains(key)) {
    result.settings[key] = formulas_[key];
  } else if (node.is_structured()) {
    for (const auto& [name, value] : node.items()) {
      record_settings(value, node.is_array() ? fmt::format("{}[{}]", key, name)
                                             : fmt::format("{}.{}", key, name));
    }
  } else if (node.is_number()) {
    result.settings[key] = Expr(node.get<double>());
  } else {
    result.settings[key] = node.dump(-1, ' ', false, Tree::error_handler_t::replace);
  }
}

}  // namespace gpmrt::input
