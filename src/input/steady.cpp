#include <algorithm>

#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

/// A file with both `steady` and an `end` serves both ways, and the overrides tell which is meant.
/// The finite-difference scheme can only march.
bool asks_for_march(const Source& source, model::Method method) {
  const auto sets = [&](const std::string& key) {
    return std::ranges::any_of(source.overrides, [&](std::string assignment) {
      std::erase(assignment, ' ');
      return assignment.starts_with(key + "=");
    });
  };
  if (sets("time.steady") || sets("time")) return false;
  return (method == model::Method::finite_difference || sets("time.end") || sets("time.steps") ||
          sets("output.interval")) &&
         parse_document({source.text, source.file, {}})
             .tree.contains(Tree::json_pointer("/time/end"));
}

}  // namespace

void read_steady(Reading& reading, const Source& source) {
  const Entry table = reading["time"];
  Case& result = reading.result;
  if (!table["steady"].present() || !table["steady"].flag()) return;
  if (asks_for_march(source, result.problem.method)) return table["steady"].set(false);
  result.solves_steady = true;
  result.steady_tolerance = table["steady_tolerance"].or_default(1e-6).positive();
  for (const model::KeyedFormula& formula : result.problem.formulas) {
    const bool is_datum = formula.use == Use::every_step || formula.use == Use::surface;
    if (!is_datum || !formula.value.depends_on(formula::on_time)) continue;
    throw result.problem.error(formula.key,
                               "it varies in time, and time.steady = true needs data that do not. "
                               "Give its final value, or march with time.steady = false");
  }
}

}  // namespace gpmrt::input
