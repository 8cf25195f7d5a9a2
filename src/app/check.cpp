#include "app/review.hpp"
#include "app/steady_search.hpp"
#include "solver/step_report.hpp"

namespace gpmrt::app {

void check(const Context& context, int ranks, bool shows_kernels) {
  const input::Case its_case = input::read_case(context.world, context.source);
  const solver::Plan plan(its_case.problem, its_case.options, ranks);
  if (its_case.solves_steady) steady::accept_options();
  context.runtime.refuse_unused_options();
  if (shows_kernels && !plan.is_generated) {
    throw bad_input("--show-kernels needs generated kernels, and these are portable, as {}",
                    plan.why_portable);
  }
  Json json = review(context, its_case, plan);
  const solver::StepReport step = plan.is_generated ? report_step(plan) : solver::StepReport{};
  if (plan.is_generated) {
    json["operations_per_cell"] = step.operations;
    json["bytes_per_cell"] = step.bytes;
  }
  if (shows_kernels) json["listing"] = step.listing;
  try {
    if (ranks == context.world.size()) require_memory(context.world, its_case, plan);
    if (ranks == context.world.size() && its_case.solves_steady) {
      choose_directions(context, plan, 1,
                        spare_memory(context.world) - bytes_per_rank(its_case, plan));
    }
  } catch (const Error& error) {
    context.warn(error.what());  // the run may be meant for a larger machine
  }
  context.print(context.format == Format::json
                    ? to_text(json)
                    : json.value("listing", "") + describe(json) + "The case is valid.\n");
}

}  // namespace gpmrt::app
