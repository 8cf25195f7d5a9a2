// The [[probe]], [[integral]] and [[report]] tables.
#include <algorithm>

#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

void read_probes(Reading& reading) {
  const model::Domain& domain = reading.result.problem.domain;
  std::vector<solver::Probe>& probes = reading.result.monitoring.probes;
  std::set<std::string> names;
  for (const Entry& table : reading["probe"].entries()) {
    solver::Probe probe{read_name(table["name"], fmt::format("probe_{}", probes.size()), names),
                        table.key()};
    const std::vector<Entry> at = table["at"].entries(domain.dimensions);
    for (int axis = 0; axis < domain.dimensions; ++axis) {
      probe.at[axis] = at[axis].number();
      const double upper = domain.lower[axis] + domain.length(axis);
      if (probe.at[axis] >= domain.lower[axis] - 1e-6 * domain.dx &&
          probe.at[axis] <= upper + 1e-6 * domain.dx) {
        continue;
      }
      table["at"].fail(
          fmt::format("probe '{}' lies outside the domain. Keep {} between {:.6g} and {:.6g}",
                      probe.name, "xyz"[axis], domain.lower[axis], upper));
    }
    probes.push_back(probe);
  }
}

/// The names of the columns so far. Throws if a scalar's name makes two of them equal.
std::set<std::string> distinct_columns(const Case& result) {
  std::set<std::string> names{"step", "time"};
  for (const std::string& column :
       solver::measurement_names(result.problem, result.monitoring.probes)) {
    if (names.insert(column).second) continue;
    const model::ScalarEquation* culprit = nullptr;
    for (const model::ScalarEquation& scalar : result.problem.scalars()) {
      const bool is_in_it = column.starts_with(scalar.name + "_") ||
                            column.ends_with("." + scalar.name) ||
                            column.ends_with("." + scalar.name + "_flux");
      if (is_in_it && scalar.key != "scalar" &&
          (culprit == nullptr || scalar.name.size() > culprit->name.size())) {
        culprit = &scalar;
      }
    }
    if (culprit == nullptr) continue;
    throw result.problem.error(
        culprit->key,
        fmt::format(
            "with this name, the history would have two columns called '{}'. Choose another",
            column));
  }
  return names;
}

void read_integrals(Reading& reading) {
  model::Problem& problem = reading.result.problem;
  std::set<std::string> names = distinct_columns(reading.result);
  for (const Entry& table : reading["integral"].entries()) {
    problem.integrals.push_back(
        {read_name(table["name"], fmt::format("integral_{}", problem.integrals.size()), names),
         table["value"].key(), table["value"].unchecked_formula(Kind::law)});
  }
}

void read_reports(Reading& reading) {
  Case& result = reading.result;
  const std::vector<Entry> tables = reading["report"].entries();
  if (tables.empty()) return;
  std::vector<std::string> columns =
      solver::measurement_names(result.problem, result.monitoring.probes);
  std::set<std::string> names(columns.begin(), columns.end());
  names.insert({"step", "time"});
  const auto resolve = [&](const std::string& name) {
    if (const auto column = std::ranges::find(columns, name); column != columns.end()) {
      return formula::state(static_cast<int>(column - columns.begin()));
    }
    if (name == "t") return formula::time();
    const bool is_number =
        name == "pi" || name == "dx" || name == "dt" || reading["constants"][name].present();
    if (is_number && reading.resolve(name).is_constant()) return reading.resolve(name);
    throw formula::SyntaxError(
        fmt::format("'{}' is neither a number from [constants] nor a column of the history. {}",
                    name, suggest(name, columns)));
  };
  for (const Entry& table : tables) {
    const Expr value = table["value"].expression(resolve);
    columns.push_back(
        read_name(table["name"], fmt::format("report_{}", result.reports.size()), names));
    result.reports.push_back({columns.back(), value});
  }
}

}  // namespace

void read_monitors(Reading& reading) {
  read_probes(reading);
  read_integrals(reading);
  read_reports(reading);
}

}  // namespace gpmrt::input
