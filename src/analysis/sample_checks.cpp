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
  std::vector<double> through(problem.patch_count());
  bool open = false;
  for_each_surface(problem, end, [&](int surface, const Points& points) {
    const auto& [kind, data] = problem.patch(surface).flow;
    const int side = problem.side_of(surface);
    // An obstacle that blows or sucks is beyond this estimate.
    open =
        open || kind == Kind::pressure || (side < 0 && !std::ranges::all_of(data, &Expr::is_zero));
    if (kind != Kind::velocity || side < 0) return;
    const double width = cells_across(side_window(problem, surface), side / 2);
    for (const double speed : values_at(length(data), points)) scale += width * speed;
    for (const double normal : values_at(data[side / 2], points)) {
      net += width * (side % 2 == 0 ? normal : -normal);
      gross += width * std::abs(normal);
      through[surface] += std::abs(normal);
    }
  });
  // A piston that moves to and fro has no net flow, but few samples of it seem to.
  const bool changes = std::ranges::any_of(problem.patches(), [&](int patch) {
    return (model::dependence(problem.patch(patch).flow.data) & formula::on_time) != 0;
  });
  if (open || !(std::abs(net) > (changes ? 0.7 : 0.03) * gross + 1e-9 * scale)) return;
  throw problem.error(
      problem.patch(static_cast<int>(std::ranges::max_element(through) - through.begin())).key +
          ".flow",
      "this inlet has no outlet: the velocities on the sides do not balance, so the mass would "
      "change without "
      "bound. Give another side { pressure = 0 }, or a matching velocity");
}

/// Each part but a side's last must hold somewhere, and some part everywhere.
void check_side_parts(const model::Problem& problem) {
  for (int side = 0; side < 2 * problem.domain.dimensions; ++side) {
    const std::vector<int> parts = problem.patches_of(side);
    if (parts.empty() || parts.front() == side) continue;
    std::size_t covered = 0;
    for (const int part : parts) {
      const Points points = surface_samples(problem, part);
      const std::string key = problem.patch(part).key + ".where";
      for (const double holds : values_at(problem.patch(part).where, points)) {
        if (std::isnan(holds)) {
          throw problem.error(key, "it is not finite. Keep it finite along the whole side");
        }
      }
      covered += points.size();
      if (points.size() > 0 || part == parts.back()) continue;
      throw problem.error(
          key,
          "this part has no cell: wherever it is not 0 at the centre of a cell's face, an earlier "
          "part or an obstacle is there. Check its position, or refine the grid");
    }
    if (covered == fluid_samples(problem, side_window(problem, parts.front())).size()) continue;
    throw problem.error(problem.patch(parts.back()).key + ".where",
                        "some of the side belongs to no part. Leave out this key, so that the last "
                        "part takes the rest");
  }
}

void check_surface_laws(const model::Problem& problem) {
  for (const int patch : problem.patches()) {
    for (const ScalarEquation& scalar : problem.scalars()) {
      const Expr law = problem.patch(patch).of(scalar).data[0];
      if (!law.depends_on(formula::on_state)) continue;
      const Points points = surface_samples(problem, patch);
      const std::vector<double> values = values_at(law, points);
      const auto bad =
          std::ranges::find_if_not(values, [](double value) { return std::isfinite(value); });
      if (bad == values.end() || problem.side_of(patch) < 0) continue;  // its samples are solid
      const formula::Point point = points[bad - values.begin()];
      throw problem.error(problem.patch(patch).key + "." + scalar.key + ".flux",
                          fmt::format("it is not finite for the initial values at {}. Keep it "
                                      "finite along the whole boundary",
                                      problem.domain.describe(point.place())));
    }
  }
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
                      problem.domain.describe(point->place()), cells.time));
    }
  }
  check_side_parts(problem);
  check_surface_laws(problem);
  for (const ScalarEquation& scalar : problem.scalars()) {
    if (scalar.reference == 0) continue;
    if (const auto reason = why_no_reference(problem, scalar, scalar.reference, end)) {
      throw problem.error(scalar.key + ".reference",
                          "it must be 0, as " + *reason + ". Remove the key");
    }
  }
  if (problem.flow) refuse_inlet_without_outlet(problem, end);
}

}  // namespace gpmrt::analysis
