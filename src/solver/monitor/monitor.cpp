#include "solver/monitor/monitor.hpp"

#include <cmath>

#include "model/references.hpp"

namespace gpmrt::solver {
namespace {

std::vector<model::Observable> with_errors(const Plan& stated) {
  std::vector<model::Observable> observables = stated.system.observables;
  for (const model::Observable& observable : stated.system.observables) {
    if (observable.exact) {
      observables.push_back({observable.name, observable.value - *observable.exact, std::nullopt});
    }
  }
  for (model::Observable& observable : observables) {
    observable.value = model::in_stored_phi(stated.problem, stated.system, observable.value);
  }
  return observables;
}

/// The total of the one in [scalar] is "mass" too, unless there is a flow.
std::string mass_column(const model::Problem& problem, const model::ScalarEquation& scalar) {
  return scalar.key != "scalar" ? scalar.name + "_mass" : problem.flow ? "scalar_mass" : "mass";
}

std::string flux_column(const model::Surface& surface, const model::ScalarEquation& scalar) {
  return surface.name + (scalar.key == "scalar" ? ".flux" : "." + scalar.name + "_flux");
}

}  // namespace

std::vector<std::string> measurement_names(const model::Problem& problem,
                                           const std::vector<Probe>& probes) {
  std::vector<std::string> names;
  if (problem.flow) names.emplace_back("mass");
  for (const model::ScalarEquation& scalar : problem.scalars()) {
    names.push_back(mass_column(problem, scalar));
  }
  const std::vector<model::Observable> observables = model::discretise(problem).observables;
  for (const model::Observable& observable : observables) {
    for (const char* suffix : {"_min", "_max", "_mean"}) names.push_back(observable.name + suffix);
    if (observable.exact) {
      names.insert(names.end(), {observable.name + "_rmse", observable.name + "_max_error"});
    }
  }
  if (problem.has_obstacles()) names.emplace_back("fluid_fraction");
  for (const Probe& probe : probes) {
    for (const model::Observable& observable : observables) {
      names.push_back(probe.name + "." + observable.name);
    }
  }
  const auto add_fluxes = [&](const model::Surface& surface) {
    for (const model::ScalarEquation& scalar : problem.scalars()) {
      if (!scalar.stays() && !surface.name.empty()) names.push_back(flux_column(surface, scalar));
    }
  };
  for (const int k : problem.real_surfaces()) {
    const std::string& name = problem.surfaces[k].name;
    for (int axis = 0;
         problem.flow && k >= problem.first_obstacle() && axis < problem.domain.dimensions;
         ++axis) {
      names.push_back(name + ".force_" + "xyz"[axis]);
    }
    add_fluxes(problem.surfaces[k]);
  }
  std::ranges::for_each(problem.side_parts, add_fluxes);
  for (const model::Integral& integral : problem.integrals) names.push_back(integral.name);
  return names;
}

Monitor::Monitor(const Block& block, const Plan& stated, const std::vector<Probe>& probes)
    : block_(block),
      stated_(stated),
      shares_(block, stated.problem),
      names_(measurement_names(block.problem, probes)),
      tallied_(with_errors(stated)),
      values_(block, model::values_of(tallied_)) {
  using enum Interpolation::WallCells;
  for (const Probe& probe : probes) {
    gauges_.push_back({probe.name, {block, probe, used}, {block, probe, avoided}});
  }
}

std::vector<double> Monitor::measure(Stepper& stepper) {
  const double time = block_.time(stepper.step());
  Results results;
  measure_fields(stepper.state(), time, results);
  const std::size_t count = block_.system.observables.size();
  for (const Gauge& gauge : gauges_) {
    const std::vector<double> plain = gauge.plain(values_, count, stepper.state(), time);
    const std::vector<double> pressures = gauge.of_pressure(values_, count, stepper.state(), time);
    for (std::size_t k = 0; k < count; ++k) {
      const std::string& field = tallied_[k].name;
      results[gauge.name + "." + field] =
          field == "pressure" || field == "density" ? pressures[k] : plain[k];
    }
  }
  if (block_.problem.has_obstacles() ||
      (block_.problem.scalar && !block_.problem.real_surfaces().empty())) {
    measure_surfaces(stepper, results);
  }
  measure_integrals(stepper.state(), time, results);
  std::vector<double> ordered(names_.size());
  std::ranges::transform(names_, ordered.begin(),
                         [&](const std::string& name) { return results.at(name); });
  return ordered;
}

std::vector<Statistics> Monitor::statistics(std::vector<Expr> values, const StateView& state,
                                            double time) const {
  for (Expr& value : values) value = model::in_stored_phi(stated_.problem, stated_.system, value);
  std::vector<grid::PreciseSum> squares(values.size());
  std::vector<double> extremes(2 * values.size(), -HUGE_VAL);  // minus the least, and the greatest
  CellFunction(block_, values)
      .for_each_fluid(state, time, [&](const Rect& run, const double* const* rows) {
        for (std::size_t k = 0; k < values.size(); ++k) {
          Range range{-extremes[2 * k], extremes[2 * k + 1]};
          double sum = 0;
          for (const double value : std::span(rows[k], run.width())) {
            range.include(value);
            sum += value * value;
          }
          squares[k].add(sum);
          extremes[2 * k] = -range.low;
          extremes[2 * k + 1] = range.high;
        }
      });
  const std::vector<double> totals = block_.grid.communicator().sum(squares);
  block_.grid.communicator().max(extremes);
  std::vector<Statistics> result;
  for (std::size_t k = 0; k < values.size(); ++k) {
    result.push_back(
        {{-extremes[2 * k], extremes[2 * k + 1]}, totals[k] / block_.fluid_cell_count()});
  }
  return result;
}

void Monitor::measure_fields(const StateView& state, double time, Results& results) {
  const std::size_t plain = block_.system.observables.size();
  std::vector<grid::PreciseSum> sums(tallied_.size());  // of values, or of squared errors
  std::vector<double> extremes(2 * tallied_.size(),
                               -HUGE_VAL);  // minus the least, and the greatest
  values_.for_each_fluid(state, time, [&](const Rect& run, const double* const* values) {
    for (std::size_t k = 0; k < tallied_.size(); ++k) {
      grid::PreciseSum sum = sums[k];
      double least = -extremes[2 * k];
      double greatest = extremes[2 * k + 1];
      for (const double value : std::span(values[k], run.width())) {
        sum.add(k < plain ? value : value * value);
        least = std::min(least, value);
        greatest = std::max(greatest, value);
      }
      sums[k] = sum;
      extremes[2 * k] = -least;
      extremes[2 * k + 1] = greatest;
    }
  });
  const std::vector<double> totals = block_.grid.communicator().sum(sums);
  block_.grid.communicator().max(extremes);

  const model::Domain& domain = block_.problem.domain;
  const double cells = block_.fluid_cell_count();
  results["fluid_fraction"] = cells / domain.cell_count();
  for (std::size_t k = 0; k < tallied_.size(); ++k) {
    const std::string& name = tallied_[k].name;
    if (k >= plain) {
      results[name + "_rmse"] = std::sqrt(totals[k] / cells);
      results[name + "_max_error"] =
          std::isnan(totals[k]) ? totals[k] : std::max(extremes[2 * k], extremes[2 * k + 1]) + 0.0;
      continue;
    }
    results[name + "_min"] = -extremes[2 * k];
    results[name + "_max"] = extremes[2 * k + 1];
    results[name + "_mean"] = totals[k] / cells;
    const double total = totals[k] * std::pow(domain.dx, domain.dimensions);
    if (const int index = static_cast<int>(k); index < block_.problem.scalar_count()) {
      results[mass_column(block_.problem, block_.problem.scalar_at(index))] = total;
    }
    if (name == "density") results["mass"] = total;
  }
}

void Monitor::measure_integrals(const StateView& state, double time, Results& results) const {
  const std::vector<model::Integral>& integrals = stated_.problem.integrals;
  if (integrals.empty()) return;
  std::vector<Expr> values;
  for (const model::Integral& integral : integrals) {
    values.push_back(model::in_stored_phi(stated_.problem, stated_.system,
                                          stated_.system.in_slots(integral.value)));
  }
  std::vector<grid::PreciseSum> sums(values.size());
  CellFunction(block_, values)
      .for_each_fluid(state, time, [&](const Rect& run, const double* const* rows) {
        for (std::size_t k = 0; k < sums.size(); ++k) {
          for (const double value : std::span(rows[k], run.width())) sums[k].add(value);
        }
      });
  const std::vector<double> totals = block_.grid.communicator().sum(sums);
  const model::Domain& domain = block_.problem.domain;
  for (std::size_t k = 0; k < sums.size(); ++k) {
    results[integrals[k].name] = totals[k] * std::pow(domain.dx, domain.dimensions);
  }
}

void Monitor::measure_surfaces(Stepper& stepper, Results& results) const {
  const model::Problem& problem = block_.problem;
  const int d = problem.domain.dimensions;
  auto uptakes = stepper.uptakes();
  for (std::vector<Uptake>& by_patch : uptakes) by_patch.resize(problem.patch_count());
  shares_.add_to(uptakes, block_.time(stepper.step()) + problem.dt / 2);
  const std::vector<int> patches = problem.patches();
  std::vector<grid::PreciseSum> sums;
  for (const int k : patches) {
    for (const model::ScalarEquation& scalar : problem.scalars()) {
      sums.push_back(uptakes[scalar.index][k].mass);
    }
    for (int axis = 0; axis < d; ++axis) sums.push_back(uptakes.back()[k].momentum[axis]);
  }
  const std::vector<double> totals = block_.grid.communicator().sum(sums);
  const double rate = std::pow(problem.domain.dx, d) / problem.dt;
  const double force = problem.flow ? rate * problem.flow->density * problem.particle_speed() : 0;
  auto total = totals.begin();
  for (const int k : patches) {
    const model::Surface& surface = problem.patch(k);
    for (const model::ScalarEquation& scalar : problem.scalars()) {
      const double flux = 0 - rate * *total++;  // into the fluid, as in the case file
      results[flux_column(surface, scalar)] = flux;
      if (surface.side >= 0) results[flux_column(problem.surfaces[surface.side], scalar)] += flux;
    }
    for (int axis = 0; axis < d; ++axis) {
      results[surface.name + ".force_" + "xyz"[axis]] = force * *total++;
    }
  }
}

}  // namespace gpmrt::solver
