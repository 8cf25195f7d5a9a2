#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "analysis/choices.hpp"
#include "app/review.hpp"
#include "app/unrecorded.hpp"
#include "gpmrt/grid/gather.hpp"

namespace gpmrt::app {
namespace {

using grid::Patch;

/// The overrides that halve dx `level` times, and keep the end time.
std::vector<std::string> refined(const input::Case& base, int level, analysis::Scaling scaling) {
  const model::Domain& domain = base.problem.domain;
  const Step split = Step{1} << (scaling == analysis::Scaling::diffusive ? 2 * level : level);
  std::vector<Step> cells(domain.cells.begin(), domain.cells.begin() + domain.dimensions);
  for (Step& count : cells) count <<= level;
  std::vector overrides{
      fmt::format("grid.cells=[{}]", fmt::join(cells, ", ")),
      fmt::format("time.dt={:.17e}", base.problem.dt / static_cast<double>(split))};
  if (base.last_step()) {
    overrides.push_back(fmt::format("time.steps={:.17e}",
                                    static_cast<double>(*base.steps) * static_cast<double>(split)));
  }
  return overrides;
}

/// All grids have one scheme, so that they differ by its error alone. Rates are tuned for each.
input::Choices scheme_of(const input::Case& base) {
  input::Choices choices;
  for (const analysis::Knob& knob : analysis::knobs(base.problem)) {
    if (base.choices.contains(knob.key)) choices[knob.key] = base.choices.at(knob.key);
  }
  return choices;
}

/// Cubic interpolation along one axis, from a fine grid to the centre of coarse cell `index`. It is
/// of fourth order, so that it does not hide a fourth-order scheme.
struct Midpoint {
  Midpoint(int index, int fine_cells)
      : first(std::max(0, std::min(2 * index - 1, fine_cells - 4))),
        weights(std::min(4, fine_cells), 1.0) {
    for (int k = 0; k < std::ssize(weights); ++k) {
      for (int other = 0; other < std::ssize(weights); ++other) {
        weights[k] *= other == k ? 1 : (2 * index + 0.5 - first - other) / (k - other);
      }
    }
  }
  [[nodiscard]] int count() const { return static_cast<int>(weights.size()); }

  int first;
  std::vector<double> weights;
};

/// The root-mean-square difference on the coarse cells, leaving out those beside a solid.
double difference(const grid::Grid& fine_grid, const Patch& fine_block, Patch coarse) {
  const Cell counts = fine_grid.domain().cells;
  const grid::Rect& c = coarse.cells;
  const grid::Rect covered{2 * c.x0, 2 * c.x1, 2 * c.y0, 2 * c.y1, 2 * c.z0, 2 * c.z1};
  Patch fine = gather(fine_grid.communicator(), fine_block,
                      covered.grown(2, 2, 2) & grid::Rect::from({}, counts));
  std::vector<grid::PreciseSum> sums(2);
  c.for_each_row([&](const grid::Rect& run) {
    const Midpoint across(run.y0, counts[1]);
    const Midpoint through(run.z0, counts[2]);
    for (int x = c.x0; x < c.x1; ++x) {
      const Midpoint along(x, counts[0]);
      double gap = -coarse.at({x, run.y0, run.z0});
      grid::Rect::from({}, {along.count(), across.count(), through.count()})
          .for_each_cell([&](const Cell& k) {
            gap += through.weights[k[2]] * across.weights[k[1]] * along.weights[k[0]] *
                   fine.at(moved({along.first, across.first, through.first}, k));
          });
      if (std::isnan(gap)) continue;
      sums[0].add(gap * gap);
      sums[1].add(1);
    }
  });
  const std::vector<double> totals = fine_grid.communicator().sum(sums);
  return std::sqrt(totals[0] / totals[1]);
}

/// The errors of each grid, against the exact solution or else against the next finer grid.
class Study {
 public:
  explicit Study(const model::System& system)
      : exact_(std::ranges::any_of(system.observables,
                                   [](const auto& o) { return o.exact.has_value(); })),
        first_(system.observables.front().name) {}

  [[nodiscard]] bool has_exact() const { return exact_; }

  void add(solver::Simulation& simulation, const input::Case& its_case) {
    const model::Problem& problem = its_case.problem;
    levels_.push_back(
        {{"cells", std::vector(problem.domain.cells.begin(),
                               problem.domain.cells.begin() + problem.domain.dimensions)},
         {"dx", problem.domain.dx},
         {"dt", problem.dt},
         {"steps", simulation.step()}});
    const std::vector<std::string> names = solver::measurement_names(problem, {});
    const std::vector<double> measured = simulation.measure();
    for (const model::Observable& observable : simulation.plan().system.observables) {
      if (observable.exact) {
        errors_[observable.name].push_back(
            measured[std::ranges::find(names, observable.name + "_rmse") - names.begin()]);
      }
      if (exact_ || observable.name == "density") continue;
      Patch block(simulation.grid().owned_globally());
      simulation.evaluate(observable.value, simulation.grid().owned(), block.values.data(),
                          std::numeric_limits<double>::quiet_NaN());
      if (coarser_.contains(observable.name)) {
        errors_[observable.name].push_back(
            difference(simulation.grid(), block, coarser_.at(observable.name)));
      }
      coarser_.insert_or_assign(observable.name, std::move(block));
    }
  }

  [[nodiscard]] Json result(analysis::Scaling scaling) const {
    auto errors = errors_;
    for (std::size_t k = 0; errors.contains("velocity_x") && k < errors["velocity_x"].size(); ++k) {
      errors["velocity"].push_back(std::hypot(errors["velocity_x"][k], errors["velocity_y"][k]));
      if (errors.contains("velocity_z")) {
        errors["velocity"][k] = std::hypot(errors["velocity"][k], errors["velocity_z"][k]);
      }
    }
    Json fields;
    for (const auto& [name, values] : errors) {
      std::vector<double> orders;
      for (std::size_t k = 1; k < values.size(); ++k) {
        orders.push_back(std::log2(values[k - 1] / values[k]));
      }
      fields[name] = {{"errors", values}, {"orders", orders}};
    }
    const std::string main = errors.contains(first_)       ? first_
                             : errors.contains("velocity") ? "velocity"
                                                           : errors.begin()->first;
    return {{"scaling", name_of(scaling)},
            {"reference", exact_ ? "exact" : "next finer grid"},
            {"field", main},
            {"errors", fields[main]["errors"]},
            {"orders", fields[main]["orders"]},
            {"levels", levels_},
            {"fields", fields}};
  }

 private:
  bool exact_;
  std::string first_;
  Json levels_;
  std::map<std::string, std::vector<double>> errors_;
  std::map<std::string, Patch> coarser_;
};

std::string as_table(const Json& result) {
  std::string text =
      fmt::format("Root-mean-square errors against the {}, at the {} scaling\n{:>13} {:>11} {:>11}",
                  result["reference"] == "exact" ? "exact solution" : "next finer grid",
                  result["scaling"].get<std::string>(), "cells", "dx", "dt");
  for (const auto& field : result["fields"].items()) {
    text += fmt::format(" {:>12} {:>5}", field.key(), "order");
  }
  for (std::size_t k = 0; k < result["errors"].size(); ++k) {
    const Json& level = result["levels"][k];
    text += fmt::format("\n{:>13} {:11.5g} {:11.5g}",
                        fmt::to_string(fmt::join(level["cells"].get<std::vector<int>>(), " x ")),
                        level["dx"].get<double>(), level["dt"].get<double>());
    for (const Json& field : result["fields"]) {
      text +=
          fmt::format(" {:12.5e} {:>5}", field["errors"][k].get<double>(),
                      k == 0 ? "" : fmt::format("{:.2f}", field["orders"][k - 1].get<double>()));
    }
  }
  return text + '\n';
}

}  // namespace

void converge(const Context& context, int levels, analysis::Scaling scaling) {
  const input::Case base = input::read_case(context.world, context.source);
  if (!base.map_keys.empty()) {
    throw base.problem.error(
        base.map_keys.front(),
        base.map_keys.front().starts_with("random(")
            ? "its values belong to the cells, so no two grids have the same. Use a smooth formula"
            : "a dataset fits one grid only, so it cannot be refined. Use a formula");
  }
  Study study(model::discretise(base.problem));
  if (!study.has_exact() && levels < 3) {
    throw bad_input(
        "without an exact solution, an order needs three grids. Give --levels 3 or more");
  }
  if (scaling == analysis::Scaling::acoustic &&
      std::ranges::any_of(base.problem.scalars(), [](const model::ScalarEquation& scalar) {
        return scalar.rates.choice == model::Rates::Choice::fourth_order;
      })) {
    context.warn("\"fourth-order\" has its order only for dt ~ dx^2. Use --scaling diffusive");
  }

  // Refuse a bad fine grid before any time goes into the coarse ones.
  std::vector<std::pair<input::Case, solver::Plan>> grids;
  for (int level = 0; level < levels; ++level) {
    const input::Case its_case =
        level == 0 ? base
                   : input::read_case(context.world, context.with(refined(base, level, scaling)),
                                      scheme_of(base));
    const solver::Plan plan(its_case.problem, its_case.options, context.world.size());
    require_memory(context.world, its_case, plan);
    grids.emplace_back(its_case, plan);
  }
  for (const auto& [its_case, plan] : grids) {
    const Json reviewed = review(context, its_case, plan);
    solver::Simulation simulation(plan, context.world, {{}, its_case.monitoring.steadiness});
    run_unrecorded(context, simulation, its_case, reviewed);
    study.add(simulation, its_case);
  }
  context.print(context.format == Format::json ? to_text(study.result(scaling))
                                               : as_table(study.result(scaling)));
}

}  // namespace gpmrt::app
