#include "app/steady_search.hpp"

#include <cmath>

#include "app/review.hpp"
#include "gpmrt/core/text.hpp"

namespace gpmrt::app {

Json review_steady(const solver::Plan& plan, int ranks) {
  const double bytes = steady::bytes_per_rank(plan, steady::usual_directions, 1);
  return {{"memory_bytes", std::llround(bytes * ranks)},
          {"memory_bytes_per_rank", std::llround(bytes)}};
}

std::string describe_steady(const Json& reviewed) {
  return fmt::format("         up to {} more for the steady solve, {} on each rank\n",
                     format_bytes(reviewed["memory_bytes"]),
                     format_bytes(reviewed["memory_bytes_per_rank"]));
}

int choose_directions(const Context& context, const solver::Plan& plan, double fluid_share,
                      double spare) {
  const auto needed = [&](int directions) {
    return steady::bytes_per_rank(plan, directions, fluid_share);
  };
  int directions = steady::usual_directions;
  if (needed(directions) <= spare) return directions;
  while (directions >= steady::fewest_directions && needed(directions) > spare) --directions;
  const bool fits = directions >= steady::fewest_directions;
  const std::string message = fmt::format(
      "the steady solve needs about {} more memory on each rank, and {} is left. {}. More nodes "
      "would be faster",
      format_bytes(needed(steady::usual_directions)), format_bytes(std::max(0.0, spare)),
      fits ? fmt::format("So GMRES keeps only {} directions", directions)
           : "So it marches to the steady state instead");
  context.warn(plan.problem.error("time.steady", message).what());
  return fits ? directions : 0;
}

Error no_steady_state(const std::string& reason) {
  return {Exit::not_converged, "no steady state was found: " + reason};
}

std::string describe_residuals(const std::vector<double>& residuals) {
  constexpr std::size_t most = 12;
  if (residuals.empty()) return "No iteration was made";
  std::vector<std::string> shown;
  for (std::size_t k = 0; k < residuals.size(); ++k) {
    if (k < most / 2 || k + most / 2 >= residuals.size()) {
      shown.push_back(fmt::format("{:.1e}", residuals[k]));
    } else if (k == most / 2) {
      shown.emplace_back("...");
    }
  }
  return fmt::format("The residual went {}", fmt::join(shown, ", "));
}

std::unique_ptr<steady::Solver> make_steady_solver(
    const Context& context, solver::Simulation& simulation, const input::Case& its_case,
    const std::optional<output::Checkpoint>& checkpoint) {
  if (!its_case.solves_steady) return nullptr;
  steady::Settings settings{*its_case.steady_tolerance, its_case.last_step()};
  if (checkpoint && !checkpoint->watch.empty()) {
    const Json past = Json::parse(checkpoint->watch).value("search", Json::object());
    for (const Json& range : past.value("covered", Json::array())) {
      settings.covered.push_back({range[0], range[1]});
    }
  }
  settings.directions = choose_directions(
      context, simulation.plan(), steady::fluid_share(simulation), spare_memory(context.world));
  try {
    if (settings.directions > 0) return std::make_unique<steady::Solver>(simulation, settings);
  } catch (const steady::NeedsMarching& reason) {
    const std::string message = fmt::format("it marches to the steady state, as {}", reason.what());
    context.warn(its_case.problem.error("time.steady", message).what());
  }
  steady::accept_options();
  return nullptr;
}

SteadySearch::SteadySearch(const Context& context, const input::Case& its_case,
                           solver::Simulation& simulation, Watch& watch, Recorder& recorder)
    : context_(context),
      case_(its_case),
      simulation_(simulation),
      watch_(watch),
      recorder_(recorder),
      noted_step_(simulation.step()),
      asked_at_(wall_seconds()),
      printed_at_(asked_at_) {
  if (watch.search.is_null()) watch.search = {{"residuals", Json::array()}};
}

steady::Outcome SteadySearch::run(steady::Solver& solver, const StopRequests& stop_requests) {
  const auto save_ranges = [&] {
    Json& covered = watch_.search["covered"] = Json::array();
    for (const Range& range : solver.covered()) covered.push_back({range.low, range.high});
  };
  watch_.is_searching = true;
  recorder_.record_row();
  steady::Outcome outcome = solver.solve(
      [&](const steady::Iterate& iterate) {
        save_ranges();
        note(iterate);
      },
      [&] { return must_stop(stop_requests); });
  save_ranges();
  watch_.is_searching = outcome.status != steady::Outcome::Status::steady;
  return outcome;
}

void SteadySearch::note(const steady::Iterate& iterate) {
  const Step step = simulation_.step();
  const double residual = iterate.residual;
  Json& residuals = watch_.search["residuals"];
  std::string line =
      fmt::format("iteration {}, step {}: residual {:.2e}", residuals.size(), step, residual);
  if (std::isfinite(iterate.distance)) {
    line += fmt::format(", {:.2e} from steady", iterate.distance);
  }
  context_.print(line + '\n');
  printed_at_ = wall_seconds();
  residuals.push_back({{"step", step}, {"residual", residual}, {"distance", iterate.distance}});

  recorder_.record_row();
  const auto& period = case_.checkpointing.every_steps;
  const bool has_passed = period && step >= next_multiple(noted_step_, *period);
  if (has_passed || recorder_.checkpoint_is_due()) recorder_.checkpoint();
  noted_step_ = step;
}

bool SteadySearch::must_stop(const StopRequests& stop_requests) {
  const double now = wall_seconds();
  longest_wait_ = std::max(longest_wait_, now - std::exchange(asked_at_, now));
  if (now - printed_at_ > std::clamp(now / 4, 10.0, 300.0)) {
    context_.print(fmt::format("step {}\n", simulation_.step()));
    printed_at_ = now;
  }
  if (stop_reason_.empty()) {
    stop_reason_ =
        stop_requests.reason(2 * (longest_wait_ + recorder_.checkpoint_seconds())).value_or("");
  }
  return !stop_reason_.empty();
}

Json SteadySearch::summary() const {
  const Json& residuals = watch_.search["residuals"];
  return {{"iterations", std::max<std::size_t>(residuals.size(), 1) - 1}, {"residuals", residuals}};
}

std::string SteadySearch::history() const {
  std::vector<double> residuals;
  for (const Json& iterate : watch_.search["residuals"]) residuals.push_back(iterate["residual"]);
  return describe_residuals(residuals);
}

}  // namespace gpmrt::app
