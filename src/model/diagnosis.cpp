#include "gpmrt/model/diagnosis.hpp"

#include <cmath>

#include "model/laws.hpp"

namespace gpmrt::model {
namespace {

bool in_use(const KeyedFormula& formula, double time) {
  return formula.use == KeyedFormula::Use::every_step ||
         (formula.use == KeyedFormula::Use::start && time == 0);
}

}  // namespace

std::optional<Error> diagnose(const Problem& problem, const std::vector<Requirement>& requirements,
                              const formula::Point& point, const std::string& when) {
  const auto place = [&](Expr culprit) {
    std::string text = problem.domain.describe(point.place()) + when;
    const char* joint = ", where ";
    for (const int k : variables_in({culprit})) {
      text += fmt::format("{}{} = {:.6g}", std::exchange(joint, ", "), problem.variable_name(k),
                          point.state[k]);
    }
    return text;
  };
  // A bad initial field spoils every law of a scalar, and such a law may spoil the velocity.
  const auto rank = [&](Expr law) {
    return uses_flow(problem, {law}) ? 2 : law.depends_on(formula::on_state) ? 1 : 0;
  };
  for (const int turn : {0, 1, 2}) {
    for (const KeyedFormula& formula : problem.formulas) {
      if (!in_use(formula, point.time) || rank(formula.value) != turn) {
        continue;
      }
      const double value = evaluate(formula.value, point);
      if (std::isfinite(value)) continue;
      return problem.error(
          formula.key,
          fmt::format("it is not finite ({}) at {}. Keep it finite over the whole domain",
                      std::isnan(value) ? "nan" : "inf", place(formula.value)),
          point.time == 0 ? Exit::bad_input : Exit::diverged);
    }
  }
  for (const Requirement& requirement : requirements) {
    if (evaluate(requirement.positive, point) > 0) continue;
    return problem.error(requirement.key,
                         fmt::format("it {} at {}. {}", requirement.complaint,
                                     place(requirement.positive), requirement.remedy));
  }
  return std::nullopt;
}

Vector start_checks(const Problem& problem, const std::vector<Requirement>& requirements) {
  Vector checks;
  for (const KeyedFormula& formula : problem.formulas) {
    if (in_use(formula, 0) && !formula.value.is_constant()) checks.push_back(formula.value);
  }
  for (const Requirement& requirement : requirements) {
    checks.push_back(Expr::apply(formula::Operation::require, 0, requirement.positive));
  }
  return checks;
}

}  // namespace gpmrt::model
