#pragma once

#include <functional>
#include <initializer_list>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "gpmrt/core/text.hpp"
#include "gpmrt/formula/parser.hpp"
#include "input/document.hpp"

namespace gpmrt::input {

using formula::Expr;
using Use = model::KeyedFormula::Use;

/// What a formula may depend on.
enum class Kind : unsigned {
  number = 0,
  shape = formula::on_place,
  field = formula::on_place | formula::on_time,
  law = formula::on_place | formula::on_time | formula::on_state,
};

class Entry;

/// A document on its way to becoming a case. Reading writes defaults and the values of constant
/// formulas back into the tree, which so becomes the resolved case.
class Reading {
 public:
  explicit Reading(const Source& source);

  [[nodiscard]] Entry operator[](const std::string& name);
  [[nodiscard]] Entry table_of(const model::ScalarEquation& scalar);
  /// The meaning of a name in a formula.
  Expr resolve(const std::string& name);
  /// Evaluates the constants that nothing has used, and fills in `resolved` and `settings`.
  Case finish();

  Case result;
  std::optional<double> dx;
  std::optional<double> dt;

 private:
  friend class Entry;
  void refuse_built_in_constants();
  [[nodiscard]] std::optional<Expr> variable(const std::string& name) const;
  Expr random_field(const std::string& call);
  void record_settings(const Tree& node, const std::string& key);

  std::filesystem::path folder_;
  Tree tree_;

  std::map<std::string, Expr> constants_;
  std::set<std::string> being_resolved_;
  std::map<std::string, Expr> formulas_;  ///< by key
};

/// One place in the document, which may be empty. Each accessor throws an error that names the
/// file, line and key if the value is missing or of the wrong kind.
class Entry {
 public:
  Entry(Reading& reading, Tree::json_pointer pointer, std::string key)
      : reading_(&reading), pointer_(std::move(pointer)), key_(std::move(key)) {}

  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] bool present() const { return reading_->tree_.contains(pointer_); }
  [[nodiscard]] bool is_text() const { return present() && node().is_string(); }
  [[nodiscard]] bool is_list() const { return present() && node().is_array(); }
  [[nodiscard]] bool is_table() const { return present() && node().is_object(); }
  /// Whether it is this word, in any letter case.
  [[nodiscard]] bool is(const std::string& word) const;

  [[nodiscard]] Entry operator[](const std::string& name) const;
  /// The keys of a table. None if it is absent.
  [[nodiscard]] std::vector<std::string> names() const;
  /// The entries of an array, or of an array of tables. None if it is absent.
  [[nodiscard]] std::vector<Entry> entries() const;
  /// The same for exactly `count` of them. A single value may stand for a list of one.
  [[nodiscard]] std::vector<Entry> entries(int count) const;

  void set(const Tree& value) const;
  /// Itself, after filling in `value` if it is absent.
  [[nodiscard]] Entry or_default(const Tree& value) const;
  void remove() const;
  /// Fails if this table has any other key.
  void allow_only(const std::vector<std::string>& names) const;

  [[nodiscard]] bool flag() const;
  [[nodiscard]] std::string text() const;
  /// A file, named from the case file's folder. The resolved case gets its whole path.
  [[nodiscard]] std::filesystem::path path() const;
  [[nodiscard]] double number() const;
  [[nodiscard]] double positive() const;
  /// A number strictly between the limits.
  [[nodiscard]] double between(double low, double high) const;
  [[nodiscard]] Step count(Step least, Step most = 1'000'000'000'000'000) const;
  [[nodiscard]] model::Matrix matrix(int size) const;

  /// One of some words, in any letter case.
  template <class Value>
  [[nodiscard]] Value choice(std::initializer_list<std::pair<const char*, Value>> options,
                             const std::string& besides = "") const {
    std::vector<std::string> words;
    for (const auto& option : options) words.emplace_back(option.first);
    return options.begin()[position_among(words, besides)].second;
  }

  /// A number, a formula or a dataset.
  [[nodiscard]] Expr formula(Kind kind, Use use) const;
  /// A formula that need not be finite everywhere.
  [[nodiscard]] Expr unchecked_formula(Kind kind) const { return value_of_kind(kind); }
  /// Fails if the laws use any of these variables, and gives the reason.
  void refuse_variables(const model::Vector& laws, const model::Vector& variables,
                        const std::string& reason) const;
  [[nodiscard]] model::Vector vector(Kind kind, Use use) const;
  /// One law, which multiplies the identity, or a square matrix of them.
  [[nodiscard]] model::Tensor tensor() const;
  /// A formula whose names mean what `resolve` says.
  [[nodiscard]] Expr expression(const formula::Resolver& resolve) const;

  [[noreturn]] void fail(const std::string& message) const;
  void warn(const std::string& message) const;

 private:
  friend class Reading;

  [[nodiscard]] Tree& node() const;
  [[noreturn]] void fail_type(const std::string& expected) const;
  [[nodiscard]] std::size_t position_among(const std::vector<std::string>& words,
                                           const std::string& besides) const;
  [[nodiscard]] Expr value_of_kind(Kind kind) const;
  [[nodiscard]] Expr dataset() const;

  Reading* reading_;
  Tree::json_pointer pointer_;
  std::string key_;
};

/// Gives the problem its equations with nothing but their names, so that any law can use them.
void declare_equations(Reading& reading);
/// The flow's variables.
model::Vector flow_variables(const model::Problem& problem);

/// The tables that have files of their own. Each needs the grid and the scheme to be read.
void read_scalar(Reading& reading, model::ScalarEquation& scalar);
void read_flow(Reading& reading);
void read_surfaces(Reading& reading);
void read_monitors(Reading& reading);
/// Gives a value to each key that the program may choose, once the physics is read.
void settle_choices(Reading& reading, const Choices& inherited);
/// Finds a scalar's collision for rates = "fourth-order", once the step is known.
void settle_fourth_order(Reading& reading, model::ScalarEquation& scalar, const Choices& inherited);
/// `time.end`, or infinity.
double given_end(Reading& reading);
/// time.steady, once the physics is read and before anything is chosen.
void read_steady(Reading& reading, const Source& source);

/// A name for a column of the history, unlike those in `taken`, to which it is added.
std::string read_name(const Entry& entry, const std::string& otherwise,
                      std::set<std::string>& taken);

}  // namespace gpmrt::input
