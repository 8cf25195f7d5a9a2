#include "analysis/drive.hpp"

#include "model/laws.hpp"
#include "model/references.hpp"

namespace gpmrt::analysis {
namespace {

bool side_has(const model::Problem& problem, int side, Kind kind) {
  return std::ranges::any_of(problem.patches_of(side),
                             [&](int patch) { return problem.patch(patch).flow.kind == kind; });
}

/// The law with the fluid at this speed along an axis.
Expr at_speed(const model::Problem& problem, Expr law, int axis, double speed) {
  model::Vector variables = model::all_variables(problem);
  for (int a = 0; a < problem.domain.dimensions; ++a) {
    variables[problem.velocity(a).index()] = a == axis ? speed : 0;
  }
  return model::with_variables(law, variables);
}

Range range_of_law(const model::Problem& problem, Expr law, const Ranges& reach, double end) {
  Range range;
  const auto offer = [&](const Points& at) { range.join(range_at(law, at)); };
  for_each_state(problem, {law}, end, offer);
  for_each_level(problem, {law}, reach, end, offer);
  return range;
}

/// Where a rising function reaches `target`, to within a factor of 1e40 below `most`.
double rising_to(double target, double most, const std::function<double(double)>& function) {
  double least = 1e-40 * most;
  for (int k = 0; k < 24; ++k) {
    const double middle = std::sqrt(least * most);
    (function(middle) < target ? least : most) = middle;
  }
  return most;
}

/// Negative in the solid, and where a drag stops the flow within a cell or two.
std::vector<double> open_levels(const model::Problem& problem, const model::Window& window,
                                double viscosity) {
  std::vector<double> levels = levels_at(problem, sample_places(problem, window));
  if (problem.flow->drag.is_constant()) return levels;
  const std::vector<double> drags = values_at(problem.flow->drag, sample_cells(problem, window));
  for (std::size_t k = 0; k < levels.size(); ++k) {
    if (4 * drags[k] * problem.domain.dx * problem.domain.dx > viscosity) levels[k] = -1;
  }
  return levels;
}

/// The pressure gradient, over the density, that a unit mean speed along `axis` needs: that of a
/// slit with the same volume for each area of wall, and more for a winding path (Kozeny, Carman).
double resistance(const model::Problem& problem, int axis, double viscosity) {
  const model::Domain& domain = problem.domain;
  const int d = domain.dimensions;
  const double face = std::pow(domain.dx, d - 1);
  double walls = 0;
  for (int side = 0; side < 2 * d; ++side) {
    if (side / 2 == axis || !side_has(problem, side, Kind::velocity)) continue;
    walls += domain.cell_count() / domain.cells[side / 2] * face;
  }
  const model::Window window =
      coarse_window(domain, problem.has_obstacles()            ? 1024
                            : problem.flow->drag.is_constant() ? 1
                                                               : samples_per_axis);
  const std::vector<double> levels = open_levels(problem, window, viscosity);
  double open = 0;
  double shores = 0;
  for (std::size_t k = 0; k < levels.size(); ++k) {
    const bool is_fluid = levels[k] >= 0;
    open += is_fluid ? 1.0 / static_cast<double>(levels.size()) : 0;
    for (int a = 0; a < d; ++a) {
      const std::size_t pitch = pitch_along(window, a);
      if (k / pitch % window.count[a] == 0 || is_fluid == (levels[k - pitch] >= 0)) continue;
      shores += cells_across(window, a) * face;
    }
  }
  if (walls + shores == 0 || open == 0) return 0;
  const double gap = 2 * open * domain.cell_count() * face * domain.dx / (walls + shores);
  return 12 * viscosity * (1 + shores / (walls + shores)) / (open * gap * gap);
}

/// The drag on a flow along `axis` at t = 0. The cells of a slice are in parallel, and the slices
/// in series.
double drag_along(const model::Problem& problem, int axis, double speed) {
  if (problem.flow->drag.is_zero()) return 0;
  const model::Window window = coarse_window(problem.domain, samples_per_axis);
  const std::vector<double> drags =
      values_at(at_speed(problem, problem.flow->drag, axis, speed), sample_cells(problem, window));
  const std::size_t pitch = pitch_along(window, axis);
  std::vector<double> conductances(window.count[axis]);
  for (std::size_t k = 0; k < drags.size(); ++k) {
    conductances[k / pitch % window.count[axis]] += 1 / std::fmax(drags[k], 0);
  }
  double sum = 0;
  for (const double conductance : conductances) sum += 1 / conductance;
  return sum * static_cast<double>(drags.size()) / std::pow(window.count[axis], 2);
}

/// The largest speed that inlets bring through a side, as a mean over all of it.
double mean_inflow(const model::Problem& problem, int side, double end) {
  const int axis = side / 2;
  double total = 0;
  for (const int patch : problem.patches_of(side)) {
    const auto& [kind, data] = problem.patch(patch).flow;
    if (kind != Kind::velocity || data[axis].is_zero()) continue;
    Points points = surface_samples(problem, patch);
    double speed = 0;
    for (const double time : sample_times(data, end)) {
      points.time = time;
      double sum = 0;
      for (const double normal : values_at(data[axis], points)) sum += std::abs(normal);
      speed = std::fmax(speed, sum / static_cast<double>(side_window(problem, patch).size()));
    }
    total += speed;
  }
  return total;
}

/// The largest drop of pressure, over the density, that the inlets on an axis force.
double inlet_drop(const model::Problem& problem, int axis, double viscosity, double end) {
  const double speed =
      std::fmax(mean_inflow(problem, 2 * axis, end), mean_inflow(problem, 2 * axis + 1, end));
  if (!(speed > 0)) return 0;
  return speed * (resistance(problem, axis, viscosity) + drag_along(problem, axis, speed)) *
         problem.domain.length(axis);
}

/// An outlet that is part of a side may be narrower than the inlets, and so faster.
void add_narrow_outlets(const model::Problem& problem, double end, Drive& drive) {
  if (problem.side_parts.empty()) return;
  const model::Domain& domain = problem.domain;
  double inflow = 0;
  double outlets = 0;
  for (int side = 0; side < 2 * domain.dimensions; ++side) {
    const double cells = domain.cell_count() / domain.cells[side / 2];
    inflow += mean_inflow(problem, side, end) * cells;
    for (const int patch : problem.patches_of(side)) {
      if (problem.patch(patch).flow.kind != Kind::pressure) continue;
      outlets += cells * static_cast<double>(surface_samples(problem, patch).size()) /
                 static_cast<double>(side_window(problem, patch).size());
    }
  }
  if (outlets == 0) return;
  const double speed = 1.5 * inflow / outlets;
  const double width = std::pow(outlets, 1.0 / (domain.dimensions - 1)) * domain.dx;
  drive.speed = std::max(drive.speed, speed);
  drive.pressure += 12 * drive.viscosity * speed / width;  // a short slit's loss
}

/// `stress` is what the forces put on the walls, over the density, and `shear` the least rate.
void estimate_viscosity(const model::Problem& problem, const Ranges& reach, double stress,
                        double shear, double end, Drive& drive) {
  const std::optional<Expr>& law = problem.flow->viscosity_law;
  if (!law) {
    drive.viscosity = problem.flow->viscosity;
    drive.viscosities = {drive.viscosity, drive.viscosity};
    drive.shear_rate = std::max(shear, stress / drive.viscosity);
    return;
  }
  const auto range_for = [&](double rate) {
    const Expr value = substitute(*law, problem.shear_rate(), rate);
    return range_of_law(problem, Expr::apply(formula::Operation::require, value, value), reach,
                        end);
  };
  const auto middle = [](const Range& range) {
    return range.empty() ? 1 : std::sqrt(range.low * range.high);
  };
  drive.shear_rate = shear;
  if (stress > 0 && model::uses({*law}, problem.shear_rate())) {
    drive.shear_rate = std::max(shear, rising_to(stress, 1e20, [&](double rate) {
                                  return rate * middle(range_for(rate));
                                }));
  }
  if (!(drive.shear_rate > 0)) drive.shear_rate = std::isfinite(end) && end > 0 ? 1 / end : 1;
  drive.viscosities = range_for(drive.shear_rate);
  drive.viscosity = middle(drive.viscosities);
  drive.viscosities.join(range_for(drive.shear_rate / 4));
  drive.viscosities.include(drive.viscosity);
}

/// The range over the cells of what a speed along `axis` changes in the acceleration.
Range velocity_terms(const model::Problem& problem, int axis, double speed) {
  model::Vector change;
  for (const Expr law : problem.flow->acceleration) {
    change.push_back(at_speed(problem, law, axis, speed) - at_speed(problem, law, axis, 0));
  }
  return range_at(length(change), samples_for(problem, problem.flow->acceleration, 32));
}

/// Drag, Forchheimer's and Coriolis's terms each balance a force at some speed.
double balanced_speed(const model::Problem& problem, double force, double speed) {
  if (speed == 0 || (problem.flow->drag.is_zero() &&
                     !model::uses_velocity(problem, problem.flow->acceleration))) {
    return speed;
  }
  double fastest = 0;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    fastest = std::max(fastest, rising_to(force, std::min(speed, 1e20), [&](double trial) {
                         return velocity_terms(problem, axis, trial).nearest(0) +
                                trial * drag_along(problem, axis, trial);
                       }));
  }
  return std::min(speed, 2 * fastest);  // a sudden start overshoots
}

}  // namespace

Drive estimate_drive(const model::Problem& problem, const Ranges& reach, double speed, double end) {
  const model::Domain& domain = problem.domain;
  const model::Problem stepped = model::carried(problem);
  const double density = problem.flow->density;
  Range at_ends;
  for (const int patch : problem.patches()) {
    const auto& [kind, data] = stepped.patch(patch).flow;
    if (kind != Kind::pressure) continue;
    at_ends.join(range_until(data[0] / density, surface_samples(problem, patch), end));
  }
  const Expr initial = stepped.flow->initial_pressure / density;
  Range pressures = range_at(initial, samples_for(problem, {initial}));
  pressures.join(at_ends);
  pressures.include(0);

  // A force drives a flow along an axis that is open. Between walls only its spread does.
  double through = 0;
  double buoyancy = 0;
  double fall = 0;
  std::map<int, Range> closed_axes;
  model::Vector acceleration = model::unbalanced_acceleration(*problem.flow);
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    acceleration[axis] = at_speed(problem, acceleration[axis], axis, 0);
    const Range range = range_of_law(problem, acceleration[axis], reach, end);
    if (domain.periodic[axis] || (side_has(problem, 2 * axis, Kind::pressure) &&
                                  side_has(problem, 2 * axis + 1, Kind::pressure))) {
      through = std::hypot(through, range.magnitude());
      continue;
    }
    buoyancy = std::hypot(buoyancy, range.width());
    fall += range.width() * domain.length(axis);
    closed_axes[axis] = range;
  }
  through += at_ends.width() / (std::ranges::max(domain.cells) * domain.dx);

  // Viscosity, inertia and the time available each limit what a force can drive.
  double gap = HUGE_VAL;
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    // A slip side holds nothing back, which matters for a thin layer between two.
    const bool slips = domain.dimensions == 3 && side_has(problem, 2 * axis, Kind::slip) &&
                       side_has(problem, 2 * axis + 1, Kind::slip);
    if (!domain.periodic[axis] && !slips) gap = std::min(gap, domain.length(axis));
  }
  if (gap == HUGE_VAL) gap = breadth(domain);
  Drive drive;
  estimate_viscosity(problem, reach, (through + buoyancy / 4) * gap / 2, 3 * speed / gap, end,
                     drive);
  const double thinnest =
      model::uses({problem.flow->viscosity_law.value_or(0)}, problem.shear_rate())
          ? drive.viscosity
          : drive.viscosities.low;
  const bool held = !problem.real_surfaces().empty() || model::dependence(acceleration) != 0 ||
                    !problem.flow->drag.is_constant();
  const double time = std::min(end, held ? gap * gap / (8 * thinnest) : HUGE_VAL);
  if (through > 0) drive.speed += through * time;
  if (buoyancy > 0) drive.speed += std::min(buoyancy * time, 0.5 * std::sqrt(fall));
  drive.speed = balanced_speed(problem, through + buoyancy, drive.speed);

  drive.pressure = pressures.width();
  for (const auto& [axis, range] : closed_axes) {
    drive.pressure += (range.magnitude() - range.width() / 2) * domain.length(axis) +
                      inlet_drop(problem, axis, drive.viscosity, end);
    if (!model::uses_velocity(problem, problem.flow->acceleration)) continue;
    drive.pressure += velocity_terms(problem, axis, std::max(speed, drive.speed)).magnitude() *
                      domain.length(axis) / 2;
  }
  add_narrow_outlets(problem, end, drive);
  return drive;
}

}  // namespace gpmrt::analysis
