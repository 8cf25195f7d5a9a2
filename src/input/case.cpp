#include "gpmrt/input/case.hpp"

#include <cmath>

#include "gpmrt/analysis/tuning.hpp"
#include "input/entry.hpp"

namespace gpmrt::input {
namespace {

void read_grid(Reading& reading) {
  const Entry table = reading["grid"];
  model::Domain& domain = reading.result.problem.domain;
  const Entry cells = table["cells"];
  domain.dimensions = cells.is_list() ? static_cast<int>(cells.entries().size()) : 1;
  if (domain.dimensions < 1 || domain.dimensions > 3) {
    cells.fail("give one, two or three entries: a grid has at most three dimensions");
  }
  const std::vector<Entry> counts = cells.entries(domain.dimensions);
  const std::vector<Entry> lower =
      table["lower"].or_default(std::vector<int>(domain.dimensions)).entries(domain.dimensions);
  const std::vector<Entry> upper = table["upper"].entries(domain.dimensions);
  Position sides{};
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    domain.cells[axis] = static_cast<int>(counts[axis].count(1, 2'000'000'000));
    domain.lower[axis] = lower[axis].number();
    sides[axis] = (upper[axis].number() - domain.lower[axis]) / domain.cells[axis];
    if (!(sides[axis] > 1e-100 && sides[axis] < 1e100)) {
      upper[axis].fail("it must be greater than grid.lower, by a sensible amount");
    }
  }
  for (int axis = 1; axis < domain.dimensions; ++axis) {
    if (std::abs(sides[axis] / sides[0] - 1) <= 1e-9) continue;
    cells.fail(
        fmt::format("cells must be {}, but these are {:.10g}. With {} cells along x, {} needs "
                    "{:.10g}; change that, or grid.upper",
                    domain.dimensions == 2 ? "square" : "cubes",
                    fmt::join(sides.begin(), sides.begin() + domain.dimensions, " by "),
                    domain.cells[0], "xyz"[axis], domain.cells[axis] * sides[axis] / sides[0]));
  }
  constexpr double max_cells = 1e14;  // a double must count them, and their bytes, exactly
  if (domain.cell_count() > max_cells) {
    cells.fail(
        fmt::format("{:.3g} cells are too many: they need at least {} of memory, and the limit is "
                    "{:.3g} cells. Use a coarser grid",
                    domain.cell_count(), format_bytes(24 * domain.cell_count()), max_cells));
  }
  reading.dx = domain.dx = sides[0];
}

void read_scheme(Reading& reading) {
  const Entry table = reading["scheme"];
  model::Problem& problem = reading.result.problem;
  using model::Method;
  using model::Start;
  problem.method = table["method"].or_default("lb").choice<Method>(
      {{"lb", Method::lattice_boltzmann}, {"fd", Method::finite_difference}});
  problem.start =
      table["start"]
          .or_default("consistent")
          .choice<Start>({{"consistent", Start::consistent}, {"equilibrium", Start::equilibrium}});
  if (table["walls"].present()) {
    problem.walls = table["walls"].choice<model::Walls>(
        {{"plain", model::Walls::plain}, {"tight", model::Walls::tight}});
  }
  const auto share = [](const Entry& entry) {
    const double value = entry.number();
    if (value <= 0 || value > 1) {
      entry.fail(
          fmt::format("{:.6g} is outside (0, 1]. Choose 0 < a <= 1 and a^2 <= b <= 1", value));
    }
    return value;
  };
  // A given b is meant for a = 1, unless a is given too.
  if (!table["a"].present() && !table["b"].present()) return;
  const double a = share(table["a"].or_default(1));
  const double b = share(table["b"].or_default(a * a));
  if (b < a * a * (1 - 1e-12)) {
    table["b"].warn(
        fmt::format("b < a^2 ({:.6g} < {:.6g}), so the scheme may be unstable", b, a * a));
  }
  problem.propagation = {a, b};
}

void read_duration(Reading& reading) {
  const Entry table = reading["time"];
  Case& result = reading.result;
  if (table["steady_tolerance"].present()) {
    result.steady_tolerance = table["steady_tolerance"].positive();
  }
  result.monitoring.steadiness = result.steady_tolerance.has_value();
  if (table["steps"].present() && table["end"].present()) {
    table["steps"].fail("give time.end or time.steps, not both");
  }
  if (table["steps"].present()) {
    result.steps = table["steps"].count(0);
    result.steps_are_given = true;
  } else if (table["end"].present()) {
    const double steps = given_end(reading) / result.problem.dt;
    if (steps > 1e15) {
      table["end"].fail(
          fmt::format("it takes {:.3g} steps, and the limit is 1e15. Use a larger time.dt", steps));
    }
    const bool whole = std::abs(steps - std::round(steps)) < 1e-6 + 1e-12 * steps;
    result.steps = static_cast<Step>(whole ? std::round(steps) : std::ceil(steps));
    if (!whole && !result.steady_tolerance) {
      table["end"].warn(fmt::format("it is not a multiple of dt, so the run ends at t = {:.9g}",
                                    result.end_time()));
    }
  } else if (!result.steady_tolerance) {
    table["end"].fail(
        "this key is missing. Give time.end, time.steps or time.steady_tolerance, or set "
        "time.steady = true");
  }
}

void tune_rates(Reading& reading, const Entry& table, model::Collision& collision,
                const Choices& inherited) {
  if (collision.rates.choice != model::Rates::Choice::tuned) return;
  Case& result = reading.result;
  const Entry entry = table["rates"];
  for (const auto& [kind, name] : model::rate_names()) {
    const auto found = inherited.find(entry.key() + "." + name);
    if (found != inherited.end()) collision.rates.values[kind] = found->second;
  }
  if (collision.rates.values.empty()) {
    const analysis::Survey survey = analysis::survey(result.problem, result.end_time());
    analysis::check_samples(result.problem, model::discretise(result.problem), result.end_time());
    collision.rates.values =
        analysis::tune(result.problem, table.key(), survey, result.end_time()).rates;
  }
  entry.set(Tree::object());
  for (const auto& [kind, rate] : collision.rates.values) {
    const Entry named = entry[model::rate_names().at(kind)];
    named.set(rate);
    result.choices[named.key()] = rate;
    result.reasons.push_back({named.key(), fmt::format("{:.6g}", rate), "it is tuned"});
  }
}

/// Fills in the rates that were asked for by name, and the coefficients that a given S implies.
void settle_collisions(Reading& reading, const Choices& inherited) {
  model::Problem& problem = reading.result.problem;
  for (model::ScalarEquation& scalar : problem.scalars()) {
    settle_fourth_order(reading, scalar, inherited);
  }
  const model::System system = model::discretise(problem);
  for (model::ScalarEquation& scalar : problem.scalars()) {
    if (scalar.relaxation_matrix) {
      scalar.diffusivity = model::diffusivity(problem, system.species[scalar.index]);
    }
  }
  if (problem.flow && problem.flow->relaxation_matrix) {
    problem.flow->viscosity = model::viscosity(problem, system.species.back());
  }
  for (model::ScalarEquation& scalar : problem.scalars()) {
    tune_rates(reading, reading.table_of(scalar), scalar, inherited);
  }
  if (problem.flow) tune_rates(reading, reading["flow"], *problem.flow, inherited);
}

void read_run_settings(Reading& reading, const std::string& name) {
  Case& result = reading.result;
  const Entry output = reading["output"];
  result.output.directory = output["directory"].or_default("out/" + name).text();
  if (result.output.directory.empty()) output["directory"].fail("it must not be empty");
  if (output["interval"].present()) result.output.interval = output["interval"].positive();
  result.output.fields = output["fields"].or_default(true).flag();
  result.output.history_every =
      output["history_every"].or_default(result.output.history_every).count(1);

  const Entry checkpoint = reading["checkpoint"];
  if (checkpoint["every_steps"].present()) {
    result.checkpointing.every_steps = checkpoint["every_steps"].count(1);
  }
  if (checkpoint["every_minutes"].present()) {
    result.checkpointing.every_minutes = checkpoint["every_minutes"].positive();
  }
  result.checkpointing.keep = static_cast<int>(
      checkpoint["keep"].or_default(result.checkpointing.keep).count(1, 1'000'000'000));

  const Entry steps = reading["parallel"]["steps_per_exchange"].or_default(1);
  result.options.steps_per_exchange =
      steps.is("auto")
          ? std::nullopt
          : std::optional(static_cast<int>(steps.count(1, solver::max_steps_per_exchange)));
  result.options.simd = reading["parallel"]["simd"].or_default("auto").text();
  if (const Entry kernels = reading["parallel"]["kernels"]; kernels.present()) {
    result.options.generated = kernels.choice<bool>({{"generated", true}, {"portable", false}});
  }
}

Case read_tables(const Source& source, const Document& document, const Choices& inherited) {
  Reading reading(source, document);
  read_grid(reading);
  if (reading["time"]["dt"].present()) reading.dt = reading["time"]["dt"].positive();
  read_scheme(reading);
  for (model::ScalarEquation& scalar : reading.result.problem.scalars()) {
    read_scalar(reading, scalar);
  }
  if (reading["flow"].present()) read_flow(reading);
  if (!reading.result.problem.scalar && !reading.result.problem.flow) {
    throw bad_input("{}: there is nothing to solve. Add a [scalar] table, a [flow] table or both",
                    source.file.string());
  }
  read_surfaces(reading);
  read_steady(reading, source);
  settle_choices(reading, inherited);
  read_duration(reading);
  read_run_settings(reading, source.file.stem().string());
  settle_collisions(reading, inherited);
  read_monitors(reading);
  return reading.finish();
}

}  // namespace

double Case::end_time() const {
  return steps && !solves_steady ? static_cast<double>(*steps) * problem.dt : HUGE_VAL;
}

Case read_case(const Source& source, const Choices& inherited) {
  return read_tables(source, parse_document(source), inherited);
}

Case read_case(const grid::Communicator& communicator, const Source& source,
               const Choices& inherited) {
  return read_document(communicator, source, parse_document(source), inherited);
}

Case read_document(const grid::Communicator& communicator, const Source& source,
                   const Document& document, const Choices& inherited) {
  std::optional<Case> result;
  const std::string choices = communicator.on_root([&] {
    result = read_tables(source, document, inherited);
    return Tree(result->choices).dump();
  });
  return result ? *result : read_tables(source, document, Tree::parse(choices).get<Choices>());
}

}  // namespace gpmrt::input
