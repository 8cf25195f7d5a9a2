#include "app/review.hpp"
#include "app/steady_search.hpp"

namespace gpmrt::app {

void check(const Context& context, int ranks) {
  const input::Case its_case = input::read_case(context.world, context.source);
  const solver::Plan plan(its_case.problem, its_case.options, ranks);
  if (its_case.solves_steady) steady::accept_options();
  context.runtime.refuse_unused_options();
  const Json json = review(context, its_case, plan);
  try {
    if (ranks == context.world.size()) require_memory(context.world, its_case, plan);
    if (ranks == context.world.size() && its_case.solves_steady) {
      choose_directions(context, plan, 1,
                        spare_memory(context.world) - bytes_per_rank(its_case, plan));
    }
  } catch (const Error& error) {
    context.warn(error.what());  // the run may be meant for a larger machine
  }
  context.print(context.format == Format::json ? to_text(json)
                                               : describe(json) + "The case is valid.\n");
}

}  // namespace gpmrt::app
