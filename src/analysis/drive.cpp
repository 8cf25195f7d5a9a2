#include "analysis/drive.hpp"

#include "model/references.hpp"

namespace gpmrt::analysis {
namespace {

/// The pressure gradient, over the density, that a unit mean speed along `axis` needs: that of a
/// slit with the same area for each length of wall, and more for a winding path (Kozeny, Carman).
double resistance(const model::Problem& problem, int axis) {
  const model::Domain& domain = problem.domain;
  double walls = 0;
  for (const int side : {2 - 2 * axis, 3 - 2 * axis}) {
    if (!domain.periodic[1 - axis] && problem.surfaces[side].flow.kind == Kind::velocity) {
      walls += domain.length(axis);
    }
  }
  const model::Window window = coarse_window(domain, problem.has_obstacles() ? 1024 : 1);
  const std::vector<double> levels = values_at(level_set(problem), sample_cells(problem, window));
  const std::size_t row = window.count[0];
  double open = 0;
  double shores = 0;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    const bool is_fluid = levels[k] >= 0;
    open += is_fluid ? 1.0 / static_cast<double>(levels.size()) : 0;
    if (k % row > 0 && is_fluid != (levels[k - 1] >= 0)) shores += window.stride[1] * domain.dx;
    if (k >= row && is_fluid != (levels[k - row] >= 0)) shores += window.stride[0] * domain.dx;
  }
  if (walls + shores == 0 || open == 0) return 0;
  const double gap = 2 * open * domain.length(0) * domain.length(1) / (walls + shores);
  return 12 * problem.flow->viscosity * (1 + shores / (walls + shores)) / (open * gap * gap);
}

/// The largest drop of pressure, over the density, that the inlets on an axis force.
double inlet_drop(const model::Problem& problem, int axis, double end) {
  double speed = 0;
  for (const int side : {2 * axis, 2 * axis + 1}) {
    const auto& [kind, data] = problem.surfaces[side].flow;
    if (kind != Kind::velocity || data[axis].is_zero()) continue;
    Points points = surface_samples(problem, side);
    for (const double time : sample_times(data, end)) {
      points.time = time;
      double sum = 0;
      for (const double normal : values_at(data[axis], points)) sum += std::abs(normal);
      speed =
          std::fmax(speed, sum / coarse_window(problem.domain, samples_per_axis).count[1 - axis]);
    }
  }
  return speed > 0 ? speed * resistance(problem, axis) * problem.domain.length(axis) : 0;
}

}  // namespace

Drive estimate_drive(const model::Problem& problem, const Range& phi, double end) {
  const model::Domain& domain = problem.domain;
  const model::Problem stepped = model::carried(problem);
  const double density = problem.flow->density;
  Range at_ends;
  for (const int surface : problem.real_surfaces()) {
    const auto& [kind, data] = stepped.surfaces[surface].flow;
    if (kind != Kind::pressure) continue;
    at_ends.join(range_until(data[0] / density, surface_samples(problem, surface), end));
  }
  const Expr initial = stepped.flow->initial_pressure / density;
  Range pressures = range_at(initial, samples_for(problem, {initial}));
  pressures.join(at_ends);
  pressures.include(0);

  // A force drives a flow along an axis that is open. Between walls only its spread does.
  Drive drive{0, pressures.width()};
  double through = 0;
  double buoyancy = 0;
  double fall = 0;
  const model::Vector acceleration = model::unbalanced_acceleration(*problem.flow);
  for (int axis = 0; axis < 2; ++axis) {
    Range range;
    const auto offer = [&](const Points& at) { range.join(range_at(acceleration[axis], at)); };
    for_each_state(problem, {acceleration[axis]}, end, offer);
    for_each_level(problem, {acceleration[axis]}, phi, end, offer);
    const auto is_open = [&](int side) {
      return problem.surfaces[side].flow.kind == Kind::pressure;
    };
    if (domain.periodic[axis] || (is_open(2 * axis) && is_open(2 * axis + 1))) {
      through = std::hypot(through, range.magnitude());
      continue;
    }
    buoyancy = std::hypot(buoyancy, range.width());
    fall += range.width() * domain.length(axis);
    drive.pressure += (range.magnitude() - range.width() / 2) * domain.length(axis) +
                      inlet_drop(problem, axis, end);
  }
  through += at_ends.width() / std::max(domain.length(0), domain.length(1));

  // Viscosity, inertia and the time available each limit what a force can drive.
  const double gap = domain.periodic[0] == domain.periodic[1]
                         ? std::min(domain.length(0), domain.length(1))
                         : domain.length(domain.periodic[0] ? 1 : 0);
  const bool held = !problem.real_surfaces().empty() || model::dependence(acceleration) != 0;
  const double time = std::min(end, held ? gap * gap / (8 * problem.flow->viscosity) : HUGE_VAL);
  if (through > 0) drive.speed += through * time;
  if (buoyancy > 0) drive.speed += std::min(buoyancy * time, 0.5 * std::sqrt(fall));
  return drive;
}

}  // namespace gpmrt::analysis
