#include "app/watch.hpp"

#include "analysis/safety.hpp"
#include "analysis/time_step.hpp"
#include "app/review.hpp"

#include "model/laws.hpp"
#include "model/references.hpp"

namespace gpmrt::app {
namespace {

/// The root-mean-square change of density from which a flow rate is some percent off.
constexpr double high_density_change = 0.02;

double number_in(const Json& reviewed, const std::string& equation, const char* key) {
  const Json value = reviewed[equation].value(key, Json());
  return value.is_number() ? value.get<double>() : HUGE_VAL;
}

/// The name under which a checkpoint keeps something of a scalar.
std::string topic(const std::string& what, const model::ScalarEquation& scalar) {
  return scalar.key == "scalar" ? what : what + " of " + scalar.name;
}

formula::Expr observed(const solver::Simulation& simulation, const std::string& name) {
  return std::ranges::find(simulation.plan().system.observables, name, &model::Observable::name)
      ->value;
}

/// For example "in cell (3, 7) at (x, y) = (0.35, 0.75)". Among equals, it takes the last cell.
std::string place_of_greatest(solver::Simulation& simulation, formula::Expr value) {
  using formula::Expr;
  using enum formula::Operation;
  const model::Domain& domain = simulation.plan().problem.domain;
  const auto greatest = [&](Expr of) {
    return simulation.statistics({of}, simulation.time())[0].range.high;
  };
  Expr is_worst = Expr::apply(less_equal, greatest(value) * (1 - 1e-9), value);
  std::vector<long long> cell(domain.dimensions);
  Position place{};
  for (int axis = domain.dimensions - 1; axis >= 0; --axis) {
    const Expr index =
        Expr::apply(floor, (formula::coordinate(axis) - domain.lower[axis]) / domain.dx);
    const double last = greatest(is_worst * index);
    is_worst = is_worst * Expr::apply(less_equal, last, index);
    cell[axis] = std::llround(last);
    place[axis] = domain.centre(axis, static_cast<int>(last));
  }
  return fmt::format("in cell ({}) at {}", fmt::join(cell, ", "), domain.describe(place));
}

}  // namespace

Watch::Watch(const Context& context, const input::Case& its_case, solver::Simulation& simulation,
             const Json& reviewed, const std::optional<output::Checkpoint>& checkpoint)
    : context_(context), case_(its_case), simulation_(simulation), reviewed_(reviewed) {
  const bool has_past = checkpoint && !checkpoint->watch.empty();
  const Json past = has_past ? Json::parse(checkpoint->watch) : Json::object();
  for (const std::string& equation : analysis::equations(its_case.problem)) {
    is_unstable_ = is_unstable_ || !reviewed[equation]["stability"]["stable"].get<bool>();
  }
  for (const model::ScalarEquation& scalar : its_case.problem.scalars()) {
    bounds_.emplace_back(context.world, its_case, scalar, simulation,
                         past.value(topic("bounds", scalar), Json()));
    const Json& reach = reviewed[scalar.key]["reach"];
    reach_.push_back({reach[0], reach[1]});
  }
  if (its_case.steady_tolerance) {
    settling_.emplace(context.world, its_case, simulation, past.value("settling", Json()));
    if (past.contains("settling")) distance_ = checkpoint->last_change;
    // The end or the tolerance may be new, and with it what the data have still to do.
    if (is_steady() && !settling_->data_are_steady()) distance_ = HUGE_VAL;
  }
  if (checkpoint) sound_checkpoint_ = past.value("sound_checkpoint", checkpoint->step);
  search = past.value("search", Json());
  warnings_ = past.value("warnings", warnings_);
  for (const auto& [topic, message] : warnings_) context.warn(message);
}

Step Watch::period() const {
  if (is_unstable_) return 10;
  // With the history's rows if they are frequent, or else where fused steps of most lengths end.
  const Step every = case_.output.history_every;
  if (every > 400) return 384;
  return next_multiple(simulation_.step() > 2000 ? 399 : 99, every);
}

Step Watch::next_due() const {
  const Step due = next_multiple(simulation_.step(), period());
  return settling_ ? std::min(due, next_multiple(simulation_.step(), steady_period)) : due;
}

void Watch::follow() {
  if (simulation_.step() % period() == 0) look();
  if (settling_ && simulation_.step() % steady_period == 0) distance_ = settling_->distance();
}

void Watch::look() {
  if (is_searching) return;
  if (std::exchange(looked_at_, simulation_.step()) == simulation_.step()) return;
  is_sound_ = !case_.problem.flow || look_at_flow(false);
  for (const model::ScalarEquation& scalar : case_.problem.scalars()) {
    if (!look_at_scalar(scalar)) is_sound_ = false;
  }
  look_at_reactions();
}

void Watch::conclude() {
  simulation_.verify();
  look();
  if (case_.problem.flow) look_at_flow(true);
}

bool Watch::is_steady() const {
  return settling_ && simulation_.step() % steady_period == 0 &&
         distance_ < *case_.steady_tolerance;
}

// The step was chosen for an estimate of where coupled reactions lead.
void Watch::look_at_reactions() {
  formula::Expr fastest;
  for (const model::ScalarEquation& scalar : case_.problem.scalars()) {
    if (!model::uses_others({scalar.source}, scalar.variable())) continue;
    // Across a step of the range, as a slope may be infinite at 0.
    const double shift = bounds_[scalar.index].allowed().width() / analysis::level_intervals;
    if (!(shift > 0)) continue;
    const formula::Expr slope =
        (substitute(scalar.source, scalar.variable(), scalar.variable() + shift) - scalar.source) /
        shift;
    fastest = formula::Expr::apply(formula::Operation::max, fastest, -slope);
  }
  if (fastest.is_constant()) return;
  const double rate =
      simulation_.statistics({simulation_.plan().system.in_slots(fastest)}, simulation_.time())[0]
          .range.high;
  if (!(rate * case_.problem.dt > 10 * analysis::change_per_step)) return;
  warn_once("reactions", "time.dt",
            fmt::format("at t = {:.6g}, a reaction's rate has grown to {:.3g}, which the step does "
                        "not follow. Lower dt to {:.2g}",
                        simulation_.time(), rate, analysis::change_per_step / rate));
}

bool Watch::look_at_scalar(const model::ScalarEquation& scalar) {
  analysis::Ranges others = reach_;
  for (std::size_t k = 0; k < others.size(); ++k) others[k].join(bounds_[k].allowed());
  const Bounds::Finding found = bounds_[scalar.index].examine(others);
  if (found.excess <= Bounds::slack * found.allowed.width()) return true;
  const std::string symptom = fmt::format(
      "{} ranges from {:.6g} to {:.6g}, where the equation allows about {:.6g} to {:.6g}",
      scalar.name, found.values.low, found.values.high, found.allowed.low, found.allowed.high);

  // A stable scheme still wiggles beside a layer that is thinner than a cell, by up to the cell
  // Peclet number times the layer's height.
  const double peclet = number_in(reviewed_, scalar.key, "cell_peclet");
  const double reference = scalar.reference;
  const double scale = std::max({found.allowed.width(), std::abs(found.allowed.low - reference),
                                 std::abs(found.allowed.high - reference)});
  if (found.excess > (is_unstable_ ? 2 : std::min(4 + peclet, 1e3)) * scale) {
    const formula::Expr phi = observed(simulation_, scalar.name);
    throw blow_up(symptom, formula::Expr::apply(formula::Operation::max, phi - found.allowed.high,
                                                found.allowed.low - phi));
  }
  if (is_unstable_) {
    warn_once(
        "range", "time.dt",
        fmt::format("at t = {:.6g}, {}. The scheme is unstable", simulation_.time(), symptom));
    return false;
  }
  const bool blames_offset = found.excess < 0.2 * scale && scale > 2 * found.allowed.width();
  warn_once(topic("range", scalar), blames_offset ? scalar.key + ".reference" : "grid.cells",
            fmt::format(
                "at t = {:.6g}, {}. {}", simulation_.time(), symptom,
                blames_offset
                    ? "Start again with a reference in that range"
                    : fmt::format("The grid does not resolve it, at a cell Peclet number "
                                  "of {:.3g}: {}",
                                  peclet, analysis::finer_grid(case_.problem.domain, peclet / 4))));
  return false;
}

bool Watch::look_at_flow(bool has_ended) {
  const model::Problem& problem = case_.problem;
  formula::Expr squares;
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    const formula::Expr u = observed(simulation_, std::string("velocity_") + "xyz"[axis]);
    squares += u * u;
  }
  const formula::Expr mass = simulation_.plan().system.species.back().moments()[0];
  const std::vector<solver::Statistics> found =
      simulation_.statistics({squares, mass}, simulation_.time());
  const double speed = std::sqrt(found[0].range.magnitude());
  const Range excess = found[1].range;  // rho / rho0 - 1
  const double change = std::sqrt(found[1].mean_square);
  const double mach = speed / number_in(reviewed_, "flow", "sound_speed");
  const double given_mach = number_in(reviewed_, "flow", "mach");

  if (excess.low < -0.9 || excess.high > 9) {
    simulation_.verify();  // names the cell, if the density is not even positive
    throw blow_up(fmt::format("the density ranges from {:.3g} to {:.3g} times flow.density",
                              1 + excess.low, 1 + excess.high),
                  mass * mass);
  }
  const double expected = number_in(reviewed_, "flow", "expected_speed");
  if (!reviewed_["flow"]["stability"]["stable"].get<bool>() && expected > 0 &&
      speed > 10 * expected) {
    throw blow_up(fmt::format("the speed reaches {:.3g}, where the data can drive about {:.3g}",
                              speed, expected),
                  squares);
  }
  if (mach > high_flow_mach_number && given_mach <= high_flow_mach_number) {
    warn_once("mach", "time.dt",
              fmt::format("at t = {:.6g}, the flow's Mach number has grown to {:.3g}. Errors grow "
                          "with its square; lower dt to {:.2g} or less",
                          simulation_.time(), mach, problem.dt * high_flow_mach_number / 2 / mach));
  }
  // A sudden start sends out sound, of a strength like the Mach number. That should die away.
  if (change > high_density_change + (has_ended ? 0 : 2 * mach)) {
    warn_once(
        "density", "time.dt",
        fmt::format("at t = {:.6g}, the density is off by {:.2g}% on average, and the flow is "
                    "no better than that. Lower dt to {:.2g} or less",
                    simulation_.time(), 100 * change,
                    problem.dt * std::sqrt(analysis::density_share / 2 / change)));
  }
  for (const model::ScalarEquation& scalar : problem.scalars()) {
    if (has_ended && model::flow_carries(problem, scalar)) look_at_offset(scalar, change);
  }
  return mach < std::max(2 * high_flow_mach_number, 2 * given_mach) && excess.magnitude() < 0.4;
}

// The error from an offset is the change of density times that offset.
void Watch::look_at_offset(const model::ScalarEquation& scalar, double density_change) {
  const Range phi =
      simulation_.statistics({observed(simulation_, scalar.name)}, simulation_.time())[0].range;
  const double reference = scalar.reference;
  const double offset = std::abs(phi.nearest(reference) - reference);
  const double error = offset * density_change;
  // With nothing to keep up a difference, the flow has mixed phi, and no harm is done.
  const auto is_fed = [&](int patch) {
    const auto& [kind, data] = case_.problem.patch(patch).of(scalar);
    return kind == model::Condition::Kind::flux && !data[0].is_zero();
  };
  if (scalar.source.is_zero() && std::ranges::none_of(case_.problem.patches(), is_fed)) {
    return;
  }
  if (offset < 10 * phi.width() || error < 0.02 * phi.width()) return;
  warn_once(topic("range", scalar), scalar.key + ".reference",
            fmt::format("at t = {:.6g}, {} lies between {:.6g} and {:.6g}, so far from the "
                        "reference that its differences may be off by {:.2g}. Start again with "
                        "{}.reference = {:.6g}",
                        simulation_.time(), scalar.name, phi.low, phi.high, error, scalar.key,
                        phi.nearest(reference)));
}

Error Watch::blow_up(const std::string& symptom, formula::Expr severity) const {
  return {Exit::diverged,
          fmt::format("the run diverged at step {} (t = {:.6g}), worst {}: {}", simulation_.step(),
                      simulation_.time(), place_of_greatest(simulation_, severity), symptom)};
}

void Watch::warn_once(const std::string& topic, const std::string& key,
                      const std::string& message) {
  const auto [entry, is_new] =
      warnings_.try_emplace(topic, case_.problem.error(key, message).what());
  if (is_new) context_.warn(entry->second);
}

void Watch::note_checkpoint() {
  if (is_sound_) sound_checkpoint_ = simulation_.step();
}

std::string Watch::saved() const {
  Json state{{"sound_checkpoint", sound_checkpoint_}, {"warnings", warnings_}};
  for (const model::ScalarEquation& scalar : case_.problem.scalars()) {
    state[topic("bounds", scalar)] = bounds_[scalar.index].saved();
  }
  if (!search.is_null()) state["search"] = search;
  if (settling_) state["settling"] = settling_->saved();
  return state.dump(-1, ' ', false, Json::error_handler_t::replace);
}

Error Watch::with_advice(const Error& error) const {
  // A message that blames a key has its own remedy.
  if (!std::string_view(error.what()).starts_with("the run diverged")) return error;
  const std::string advice = context_.world.on_root([&] {
    return analysis::remedy(case_.problem, analysis::survey(case_.problem, case_.end_time()));
  });
  return {error.code(), fmt::format("{}. {}", error.what(), advice)};
}

}  // namespace gpmrt::app
