#include "input/entry.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "input/map_file.hpp"
#include "model/laws.hpp"

namespace gpmrt::input {
namespace {

std::string description(const Tree& node) {
  if (node.is_object()) return "a table";
  if (node.is_array()) return fmt::format("a list of {}", node.size());
  const std::string value = node.dump(-1, ' ', false, Tree::error_handler_t::replace).substr(0, 60);
  return (node.is_string() ? "the text " : node.is_number() ? "the number " : "") + value;
}

/// Text pasted from a paper has typographic signs, whose meaning is plain.
std::string with_ascii_signs(std::string text) {
  for (const auto& [sign, plain] :
       {std::pair<std::string, const char*>{"−", "-"}, {"–", "-"}, {"\u00A0", " "}}) {
    for (std::size_t at = 0; text.size() <= 3 * formula::max_length &&
                             (at = text.find(sign, at)) != std::string::npos;) {
      text.replace(at, sign.size(), plain);
    }
  }
  return text;
}

}  // namespace

Tree& Entry::node() const {
  if (!present()) fail("this key is missing. Add it to the case");
  return reading_->tree_[pointer_];
}

void Entry::fail(const std::string& message) const {
  throw reading_->result.problem.error(key_, message);
}

void Entry::warn(const std::string& message) const {
  reading_->result.warnings.emplace_back(reading_->result.problem.error(key_, message).what());
}

void Entry::fail_type(const std::string& expected) const {
  fail(fmt::format("expected {}, but found {}", expected, description(node())));
}

bool Entry::is(const std::string& word) const { return is_text() && lower_case(text()) == word; }

Entry Entry::operator[](const std::string& name) const {
  if (present() && !node().is_object()) fail_type("a table");
  return {*reading_, pointer_ / name, key_ + "." + name};
}

std::vector<std::string> Entry::names() const {
  std::vector<std::string> list;
  if (!present()) return list;
  if (!node().is_object()) fail_type("a table");
  for (const auto& item : node().items()) list.push_back(item.key());
  return list;
}

std::vector<Entry> Entry::entries() const {
  std::vector<Entry> list;
  if (!present()) return list;
  if (!is_list()) {
    fail_type(node().is_object() ? fmt::format("a list, written [[{}]]", key_) : "a list");
  }
  for (std::size_t k = 0; k < node().size(); ++k) {
    list.emplace_back(*reading_, pointer_ / k, fmt::format("{}[{}]", key_, k));
  }
  return list;
}

std::vector<Entry> Entry::entries(int count) const {
  if (count == 1 && !node().is_array()) set(Tree::array({node()}));
  if (!node().is_array()) fail_type(fmt::format("a list of {}", count));
  if (std::ssize(node()) != count) {
    fail(fmt::format("expected a list of {}, but found {} entries{}", count, node().size(),
                     std::ssize(node()) > count
                         ? ". A decimal comma splits a number in two: write a point"
                         : ""));
  }
  return entries();
}

void Entry::set(const Tree& value) const { reading_->tree_[pointer_] = value; }

Entry Entry::or_default(const Tree& value) const {
  if (!present()) set(value);
  return *this;
}

void Entry::remove() const {
  if (present()) reading_->tree_[pointer_.parent_pointer()].erase(pointer_.back());
}

bool Entry::flag() const {
  if (!node().is_boolean()) fail_type("true or false");
  return node().get<bool>();
}

std::string Entry::text() const {
  if (!node().is_string()) fail_type("text in quotes");
  auto value = node().get<std::string>();
  if (value.find('\0') != std::string::npos) fail("the text has a NUL character. Remove it");
  return value;
}

double Entry::number() const { return value_of_kind(Kind::number).value(); }

double Entry::positive() const {
  const double value = number();
  if (value <= 0) fail(fmt::format("it must be positive, but is {:.6g}", value));
  return value;
}

double Entry::between(double low, double high) const {
  const double value = number();
  if (value <= low || value >= high) {
    fail(fmt::format("{:.6g} is outside ({}, {}). Choose a value strictly between them", value, low,
                     high));
  }
  return value;
}

Step Entry::count(Step least, Step most) const {
  const double value = number();
  const double whole = std::round(value);
  if (std::abs(value - whole) > 1e-12 * std::abs(whole) || whole < static_cast<double>(least) ||
      whole > static_cast<double>(most)) {
    fail(fmt::format("expected a whole number (an integer) from {} to {}, but found {}", least,
                     most, value));
  }
  set(static_cast<Step>(whole));
  return static_cast<Step>(whole);
}

model::Matrix Entry::matrix(int size) const {
  model::Tensor rows;
  for (const Entry& row : entries(size)) {
    rows.emplace_back();
    for (const Entry& entry : row.entries(size)) rows.back().emplace_back(entry.number());
  }
  return model::as_matrix(rows);
}

std::size_t Entry::position_among(const std::vector<std::string>& words,
                                  const std::string& besides) const {
  const std::string all =
      fmt::format("\"{}\"{}", fmt::join(words, "\", \""), besides.empty() ? "" : ", " + besides);
  if (!node().is_string()) fail_type("one of " + all);
  const auto found = std::ranges::find(words, lower_case(text()), &lower_case);
  if (found == words.end()) {
    const std::string nearest = suggest(text(), words);
    fail(fmt::format("unknown value \"{}\". {}Use one of {}", text().substr(0, 60),
                     nearest.starts_with("Did") ? nearest + " " : "", all));
  }
  set(*found);
  return found - words.begin();
}

Expr Entry::expression(const formula::Resolver& resolve) const {
  try {
    return formula::parse(with_ascii_signs(text()), resolve);
  } catch (const formula::SyntaxError& error) {
    fail(error.what());
  }
}

Expr Entry::value_of_kind(Kind kind) const {
  Expr value;
  if (node().is_number()) {
    value = node().get<double>();
  } else if (node().is_string()) {
    value = expression([&](const std::string& name) { return reading_->resolve(name); });
  } else if (node().is_object() && kind != Kind::number) {
    value = dataset();
  } else {
    fail_type(kind == Kind::number
                  ? "a number, or a formula in quotes"
                  : "a number, a formula in quotes or { file = ..., dataset = ... }");
  }

  const unsigned excess = value.dependence() & ~static_cast<unsigned>(kind);
  if (excess != 0) {
    const std::string name =
        (excess & formula::on_state) != 0
            ? reading_->result.problem.variable_name(model::variables_in({value})[0])
        : (excess & formula::on_time) != 0 ? "t"
                                           : "";
    const std::string place = reading_->result.problem.domain.dimensions == 3 ? "x, y, z" : "x, y";
    fail(fmt::format("it cannot depend on {}. Use only {}pi, dx, dt and constants",
                     name.empty() ? place + " or a dataset" : name,
                     kind == Kind::number ? "" : place + (kind == Kind::shape ? ", " : ", t, ")));
  }
  if (!value.is_constant()) return reading_->formulas_[key_] = value;
  if (!std::isfinite(value.value())) {
    fail(fmt::format("it is not finite ({}). Give a finite number",
                     std::isnan(value.value()) ? "nan" : "inf"));
  }
  if (!node().is_number()) set(value.value());
  return value;
}

void Entry::allow_only(const std::vector<std::string>& names) const {
  for (const auto& item : node().items()) {
    if (std::ranges::find(names, item.key()) == names.end()) {
      (*this)[item.key()].fail("unknown key. " + suggest(item.key(), names));
    }
  }
}

std::filesystem::path Entry::path() const {
  std::filesystem::path file = absolute(reading_->folder_ / text());
  set(file.string());
  return file;
}

Expr Entry::dataset() const {
  allow_only({"file", "dataset"});
  const std::filesystem::path file = (*this)["file"].path();
  Case& result = reading_->result;
  result.problem.maps.push_back(map_from_file(file, (*this)["dataset"].text(),
                                              result.problem.domain,
                                              result.problem.error(key_, "").what()));
  result.map_keys.push_back(key_);
  return formula::map(static_cast<int>(result.map_keys.size()) - 1);
}

Expr Entry::formula(Kind kind, Use use) const {
  Expr value = value_of_kind(kind);
  if (use == Use::start) value = substitute(value, formula::time(), 0);
  reading_->result.problem.formulas.push_back({key_, value, use});
  return value;
}

void Entry::refuse_variables(const model::Vector& laws, const model::Vector& variables,
                             const std::string& reason) const {
  for (const Expr variable : variables) {
    if (!model::uses(laws, variable)) continue;
    fail(fmt::format("it cannot depend on {}: {}",
                     reading_->result.problem.variable_name(variable.index()), reason));
  }
}

model::Vector Entry::vector(Kind kind, Use use) const {
  model::Vector components;
  for (const Entry& entry : entries(reading_->result.problem.domain.dimensions)) {
    components.push_back(entry.formula(kind, use));
  }
  return components;
}

model::Tensor Entry::tensor() const {
  const int dimensions = reading_->result.problem.domain.dimensions;
  if (!is_list()) return model::isotropic(formula(Kind::law, Use::every_step), dimensions);
  model::Tensor rows;
  for (const Entry& row : entries(dimensions)) {
    rows.push_back(row.vector(Kind::law, Use::every_step));
  }
  return rows;
}

}  // namespace gpmrt::input
