// What can be refused before a grid is allocated.
#include <algorithm>
#include <cmath>

#include "analysis/offsets.hpp"
#include "analysis/sampling.hpp"
#include "gpmrt/model/diagnosis.hpp"

namespace gpmrt::analysis {
namespace {

void refuse_inlet_without_outlet(const model::Problem& problem, double end) {
  double net = 0;
  double gross = 0;
  double scale = 0;
  std::vector<double> through(model::side_count);
  bool open = false;
  for_each_surface(problem, end, [&](int surface, const Points& points) {
    const auto& [kind, data] = problem.surfaces[surface].flow;
    // An obstacle that blows or sucks is beyond this estimate.
    open = open || kind == Kind::pressure ||
           (surface >= model::side_count && !std::ranges::all_of(data, &Expr::is_zero));
    if (kind != Kind::velocity || surface >= model::side_count) return;
    const int width = coarse_window(problem.domain, samples_per_axis).stride[1 - surface / 2];
    for (const double speed : values_at(length(data), points)) scale += width * speed;
    for (const double normal : values_at(data[surface / 2], points)) {
      net += width * (surface % 2 == 0 ? normal : -normal);
      gross += width * std::abs(normal);
      through[surface] += std::abs(normal);
    }
  });
  // A piston that moves to and fro has no net flow, but few samples of it seem to.
  const bool changes = std::ranges::any_of(problem.surfaces, [](const auto& s) {
    return (model::dependence(s.flow.data) & formula::on_time) != 0;
  });
  if (open || !(std::abs(net) > (changes ? 0.7 : 0.03) * gross + 1e-9 * scale)) return;
  throw problem.error(
      problem.surfaces[std::ranges::max_element(through) - through.begin()].key + ".flow",
      "this inlet has no outlet: the velocities on the sides do not balance, so the mass would "
      "change without "
      "bound. Give another side { pressure = 0 }, or a matching velocity");
}

}  // namespace

void check_samples(const model::Problem& problem, const model::System& system, double end) {
  Points cells = fluid_samples(problem, coarse_window(problem.domain, samples_per_axis));
  const auto first_failure = [&](Expr check) -> std::optional<formula::Point> {
    const std::vector<double> values = values_at(check, cells);
    const auto bad =
        std::ranges::find_if_not(values, [](double value) { return std::isfinite(value); });
    return bad == values.end() ? std::nullopt : std::optional(cells[bad - values.begin()]);
  };
  for (const Expr check : model::start_checks(problem, system.requirements)) {
    const auto point = first_failure(check);
    if (const auto error =
            point ? model::diagnose(problem, system.requirements, *point) : std::nullopt) {
      throw Error(*error);
    }
  }
  // An exact solution may be singular at t = 0, as that of a point source is.
  cells.time = std::isfinite(end) ? end : problem.dt;
  for (const model::KeyedFormula& formula : problem.formulas) {
    if (formula.use != model::KeyedFormula::Use::output) continue;
    if (const auto point = first_failure(formula.value)) {
      throw problem.error(
          formula.key,
          fmt::format("it is not finite at {} and t = {:.6g}. Keep it finite over the whole domain",
                      problem.domain.describe(point->x, point->y), cells.time));
    }
  }
  if (problem.scalar && problem.scalar->reference != 0) {
    if (const auto reason = why_no_reference(problem, problem.scalar->reference, end)) {
      throw problem.error("scalar.reference", "it must be 0, as " + *reason + ". Remove the key");
    }
  }
  if (problem.flow) refuse_inlet_without_outlet(problem, end);
}

}  // namespace gpmrt::analysis
