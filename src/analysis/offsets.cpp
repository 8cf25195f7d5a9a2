#include "analysis/offsets.hpp"

#include "analysis/reach.hpp"
#include "gpmrt/formula/algebra.hpp"
#include "model/laws.hpp"
#include "model/references.hpp"

namespace gpmrt::analysis {
namespace {

Pick nearest_to_zero(const Range& range, const std::string& of_what) {
  if (range.empty()) return {0, "no " + of_what + " are given"};
  return {range.nearest(0), fmt::format("nearest to 0 of the {}, {:.8g} to {:.8g}", of_what,
                                        range.low + 0.0, range.high + 0.0)};
}

/// The share of the differences between neighbouring samples that is an unexplained divergence.
double unexplained_share(const model::Problem& problem, const model::Vector& flux,
                         const model::Window& window, const Points& cells) {
  const std::vector<double> shown = values_at(model::explicit_divergence(flux), cells);
  const std::vector<double> levels = levels_at(problem, cells);
  std::vector<std::vector<double>> components;
  for (const Expr component : flux) components.push_back(values_at(component, cells));
  const std::array pitch{pitch_along(window, 0), pitch_along(window, 1), pitch_along(window, 2)};
  double hidden = 0;
  double all = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (levels[k] >= 0 && !std::isfinite(shown[k])) return 1;
    double divergence = 0;
    double gradient = 0;
    bool counts = levels[k] >= 0;
    for (std::size_t axis = 0; counts && axis < flux.size(); ++axis) {
      const auto index = static_cast<int>(k / pitch[axis] % window.count[axis]);
      if (window.count[axis] < 3) continue;
      counts = index > 0 && index + 1 < window.count[axis] && levels[k - pitch[axis]] >= 0 &&
               levels[k + pitch[axis]] >= 0;
      for (std::size_t c = 0; counts && c < flux.size(); ++c) {
        const double slope = (components[c][k + pitch[axis]] - components[c][k - pitch[axis]]) /
                             (2 * window.stride[axis] * problem.domain.dx);
        gradient += std::abs(slope);
        if (c == axis) divergence += slope;
      }
    }
    if (!counts) continue;
    hidden += std::abs(divergence - shown[k]);
    all += gradient;
  }
  return hidden == 0 ? 0 : hidden / all;
}

bool has_jump_or_dataset(const model::Vector& formulas) {
  using enum formula::Operation;
  return std::ranges::any_of(parts(formulas), [](Expr part) {
    const std::array jumps{less, less_equal, floor, select};
    return part.depends_on(formula::on_map) ||
           (part.depends_on(formula::on_place) && std::ranges::count(jumps, part.operation()) > 0);
  });
}

}  // namespace

bool has_hidden_divergence(const model::Problem& problem, const ScalarEquation& scalar, double phi,
                           double end) {
  const model::Vector flux = model::given_flux(scalar, phi);
  if ((model::dependence(flux) & formula::on_place) == 0) return false;
  const model::Window window = coarse_window(problem.domain, samples_per_axis);
  Points cells = sample_cells(problem, window);
  // Differences of a smooth formula are only less exact than its derivative.
  const double allowed = has_jump_or_dataset(flux) ? 0.05 : 0.999;
  return std::ranges::any_of(sample_times(flux, end), [&](double time) {
    cells.time = time;
    return !(unexplained_share(problem, flux, window, cells) <= allowed);
  });
}

bool crosses_closed_surface(const model::Problem& problem, const ScalarEquation& scalar,
                            int surface, double phi, double end) {
  const model::Surface& its = problem.patch(surface);
  if (its.of(scalar).kind != Kind::flux || scalar.stays()) return false;
  const bool is_carried = model::flow_carries(problem, scalar);
  if (problem.side_of(surface) >= 0) {
    return (is_carried && its.flow.kind == Kind::pressure) ||
           !model::inflow(problem, scalar, surface, phi).is_zero();
  }
  const model::Vector flux = is_carried ? its.flow.data : model::given_flux(scalar, phi);
  if (std::ranges::all_of(flux, &Expr::is_zero)) return false;
  Expr across = length(flux);
  model::Vector normal;
  Expr along_normal;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    normal.push_back(derivative(its.inside, formula::coordinate(axis)));
    along_normal += flux[axis] * normal[axis];
  }
  if (!length(normal).is_zero()) across = along_normal / length(normal);
  // The samples lie up to a cell inside the surface, where a tangent field is no longer quite so.
  const Points points = surface_samples(problem, surface);
  const double scale =
      range_until(length(flux), is_carried ? points : samples_for(problem, flux), end).magnitude();
  return range_until(across, points, end).magnitude() > 0.3 * scale;
}

std::optional<std::string> why_no_reference(const model::Problem& problem,
                                            const ScalarEquation& scalar, double phi, double end) {
  if (scalar.flux && model::uses_others(*scalar.flux, scalar.variable())) {
    return "its flux depends on other variables";
  }
  for (const int k : problem.patches()) {
    const model::Surface& surface = problem.patch(k);
    const bool is_known = problem.side_of(k) >= 0 && !(model::flow_carries(problem, scalar) &&
                                                       surface.flow.kind == Kind::pressure);
    if (!is_known && crosses_closed_surface(problem, scalar, k, phi, end)) {
      return fmt::format("the velocity crosses {}, where the total flux is given", surface.key);
    }
  }
  if (has_hidden_divergence(problem, scalar, phi, end)) {
    return "the velocity or flux has a divergence that no formula gives";
  }
  return std::nullopt;
}

Pick pick_scalar_reference(const model::Problem& problem, const ScalarEquation& scalar,
                           double end) {
  if (scalar.stays()) return {0, "it stays in place, so an offset brings no error"};
  Pick pick = nearest_to_zero(given_values(problem, scalar, end), "initial and boundary values");
  // The initial field is forgotten in the end, and the boundary values are not.
  const Range lasting = boundary_values(problem, scalar, end);
  if (lasting.width() > 0 && std::abs(lasting.nearest(0) - pick.value) > 4 * lasting.width()) {
    pick = nearest_to_zero(lasting, "boundary values");
  }
  if (pick.value == 0) return pick;
  if (const auto reason = why_no_reference(problem, scalar, pick.value, end)) return {0, *reason};
  const bool is_uniform = !model::flow_carries(problem, scalar) &&
                          model::dependence(model::given_flux(scalar, pick.value)) == 0;
  for (const int surface : problem.patches()) {
    if (is_uniform && crosses_closed_surface(problem, scalar, surface, pick.value, end)) {
      return {0, "with a uniform velocity, an offset brings no error"};
    }
  }
  return pick;
}

Pick pick_reference_acceleration(const model::Problem& problem, int axis, double end) {
  const model::FlowEquation& flow = *problem.flow;
  if (problem.domain.periodic[axis]) return {0, "along a periodic axis, it drives the flow"};
  const Expr acceleration = flow.acceleration[axis];
  Range range;
  const auto offer = [&](const Points& points) { range.join(range_at(acceleration, points)); };
  for_each_state(problem, {acceleration}, end, offer);
  for_each_level(problem, {acceleration}, given_ranges(problem, end), end, offer);
  if (range.magnitude() == 0) return {0, "there is none along this axis"};

  std::array<Range, 2> ends;
  for (const int side : {2 * axis, 2 * axis + 1}) {
    for (const int patch : problem.patches_of(side)) {
      const auto& [kind, data] = problem.patch(patch).flow;
      if (kind == Kind::pressure) {
        ends[side % 2].join(range_until(data[0], surface_samples(problem, patch), end));
      }
    }
    if (ends[side % 2].empty()) return nearest_to_zero(range, "accelerations");
  }
  const double balanced =
      (ends[1].low - ends[0].low) / (flow.density * problem.domain.length(axis));
  return {Range{std::min(0.0, balanced), std::max(0.0, balanced)}.nearest(range.nearest(0)),
          "what the pressures at the two open ends balance"};
}

Pick pick_reference_pressure(const model::Problem& problem, bool counts_initial, double end) {
  model::Problem levelled = problem;
  levelled.flow->reference_pressure = 0;
  const Expr head = model::static_pressure(levelled);
  Range range;
  for (const int surface : problem.patches()) {
    const auto& [kind, data] = problem.patch(surface).flow;
    if (kind != Kind::pressure) continue;
    range.join(range_until(data[0] - head, surface_samples(problem, surface), end));
  }
  const Expr initial = problem.flow->initial_pressure;
  if (counts_initial && !initial.is_constant()) {
    range.join(range_at(initial - head, samples_for(problem, {initial - head})));
  } else if (counts_initial && (head.is_zero() || range.empty())) {
    range.include(initial.value());
  }
  return nearest_to_zero(range, head.is_zero() ? "pressures" : "pressures less the hydrostatic");
}

}  // namespace gpmrt::analysis
