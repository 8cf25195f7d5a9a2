#include <numbers>

#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

constexpr std::size_t max_constant_chain = 48;

const std::vector<std::string> built_in_names{"pi", "x", "y", "t", "phi", "dx", "dt"};

}  // namespace

Reading::Reading(const Source& source) : folder_(source.file.parent_path()) {
  Document document = parse_document(source);
  tree_ = std::move(document.tree);
  result.problem.origins = std::move(document.origins);
  has_scalar_ = tree_.contains("scalar");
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

Expr Reading::resolve(const std::string& name) {
  const auto require = [](bool holds, const char* otherwise) {
    if (!holds) throw formula::SyntaxError(otherwise);
  };
  require(name != "y" || result.problem.domain.dimensions > 1, "a one-dimensional case has no y");
  require(name != "phi" || has_scalar_, "phi needs a [scalar] table");
  require(name != "dx" || dx.has_value(), "dx follows from the grid, so the grid cannot use it");
  require(name != "dt" || dt.has_value(),
          "dt is not known yet at this key. Give time.dt, in terms that do not use dt");
  if (name == "pi") return std::numbers::pi;
  if (name == "x") return formula::x();
  if (name == "y") return formula::y();
  if (name == "t") return formula::time();
  if (name == "phi") return formula::phi();
  if (name == "dx") return *dx;
  if (name == "dt") return *dt;
  if (const auto known = constants_.find(name); known != constants_.end()) return known->second;

  const Entry constant = (*this)["constants"][name];
  if (!constant.present()) {
    std::vector<std::string> names = built_in_names;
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
