#include "app/unrecorded.hpp"

#include "app/steady_search.hpp"

namespace gpmrt::app {
namespace {

void march_to_end(solver::Simulation& simulation, const input::Case& its_case, Watch& watch) {
  while (simulation.step() != its_case.last_step() && !watch.is_steady()) {
    const Step due = watch.next_due();
    simulation.advance(std::min(due, its_case.last_step().value_or(due)) - simulation.step());
    watch.follow();
  }
  if (its_case.solves_steady && !watch.is_steady()) throw no_steady_state(marching_used_up);
}

}  // namespace

void run_unrecorded(const Context& context, solver::Simulation& simulation,
                    const input::Case& its_case, const Json& reviewed,
                    const std::function<void(const steady::Iterate&)>& found) {
  simulation.start();
  const auto solver = make_steady_solver(context, simulation, its_case, std::nullopt);
  context.runtime.refuse_unused_options();
  Watch watch(context, its_case, simulation, reviewed, std::nullopt);
  try {
    if (solver) {
      std::vector<double> residuals;
      const auto note = [&](const steady::Iterate& iterate) {
        residuals.push_back(iterate.residual);
        if (found) found(iterate);
      };
      const auto [status, message] = solver->solve(note, [] { return false; });
      if (status != steady::Outcome::Status::steady) {
        throw no_steady_state(fmt::format("{}. {}", message, describe_residuals(residuals)));
      }
      if (!message.empty()) context.warn(its_case.problem.error("time.steady", message).what());
    } else {
      march_to_end(simulation, its_case, watch);
    }
    watch.conclude();
  } catch (const Error& error) {
    throw watch.with_advice(error);
  }
}

}  // namespace gpmrt::app
