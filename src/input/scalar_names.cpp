// Which equations a case has, and what its scalars may be called.
#include <algorithm>

#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

constexpr std::size_t max_scalars = 64;
constexpr std::size_t max_name_length = 48;

/// Why a scalar cannot have this name, if it cannot.
std::optional<std::string> objection_to(const std::string& name, Reading& reading) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  const auto is_plain = [&](char c) { return is_letter(c) || (c >= '0' && c <= '9') || c == '_'; };
  if (name.empty() || name.size() > max_name_length || !is_letter(name[0]) ||
      !std::ranges::all_of(name, is_plain)) {
    return fmt::format(
        "it must be an ASCII letter followed by letters, digits and underscores, at most {} in "
        "all, "
        "to stay plain text in formulas, HDF5, XML and CSV",
        max_name_length);
  }
  const auto is_among = [&](const std::vector<std::string>& names) {
    return std::ranges::find(names, name) != names.end();
  };
  if (is_among(formula::function_names())) return "it is a function in formulas";
  if (is_among({"and", "or", "not"})) return "it is an operator in formulas";
  if (is_among({"pi", "x", "y", "z", "t", "dx", "dt"})) return "it is a built-in name in formulas";
  if (is_among({"density", "pressure", "velocity", "velocity_x", "velocity_y", "velocity_z",
                "shear_rate", "viscosity", "solid", "speed", "vorticity"})) {
    return "it is the name of another dataset or plotted field";
  }
  if (is_among(
          {"step", "time", "mass", "fluid_fraction", "flux", "force_x", "force_y", "force_z"})) {
    return "it is the name of a column of the history";
  }
  if (reading["constants"][name].present()) return "a constant has that name";
  if (name == "phi" && reading["scalar"].present()) return "it is the name of the one in [scalar]";
  return std::nullopt;
}

}  // namespace

void declare_equations(Reading& reading) {
  model::Problem& problem = reading.result.problem;
  if (reading["flow"].present()) problem.flow.emplace();
  if (reading["scalar"].present()) problem.scalar.emplace();
  const std::vector<std::string> names = reading["scalars"].names();
  if (names.size() + problem.scalar_count() > max_scalars) {
    reading["scalars"].fail(fmt::format("there are {} scalars, and the limit is {}",
                                        names.size() + problem.scalar_count(), max_scalars));
  }
  for (const std::string& name : names) {
    const Entry table = reading["scalars"][name];
    if (const auto objection = objection_to(name, reading)) {
      table.fail(fmt::format("a scalar cannot be called '{}': {}. Choose another name",
                             name.substr(0, 80), *objection));
    }
    const int index = problem.scalar_count();
    model::ScalarEquation& scalar =
        index == 0 ? problem.scalar.emplace() : problem.more_scalars.emplace_back();
    scalar.name = name;
    scalar.key = table.key();
    scalar.index = index;
  }
}

model::Vector flow_variables(const model::Problem& problem) {
  model::Vector variables;
  for (int k = problem.velocity(0).index(); k < problem.variable_count(); ++k) {
    variables.push_back(formula::state(k));
  }
  return variables;
}

}  // namespace gpmrt::input
