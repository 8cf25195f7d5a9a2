// The time loop.
#include <cmath>

#include "app/pace.hpp"
#include "app/recorder.hpp"
#include "app/review.hpp"
#include "app/steady_search.hpp"
#include "gpmrt/core/text.hpp"
#include "gpmrt/core/version.hpp"

namespace gpmrt::app {
namespace {

/// A simulation that has its state, on its way to the end.
class Run {
 public:
  Run(const Context& context, const Beginning& beginning, const output::Folder& folder,
      solver::Simulation& simulation, const Json& reviewed)
      : context_(context),
        case_(beginning.its_case),
        folder_(folder),
        simulation_(simulation),
        watch_(context, case_, simulation, reviewed, beginning.checkpoint),
        recorder_(context, beginning, folder, simulation, watch_),
        pace_(context, simulation, case_.last_step()) {
    if (case_.solves_steady) extras_["iterations"] = 0;
  }

  /// It marches unless there is a `solver`.
  Exit execute(const StopRequests& stop_requests, bool ends_with_checkpoint,
               steady::Solver* solver) {
    try {
      const auto stop_reason =
          solver != nullptr ? solve(*solver, stop_requests) : march(stop_requests);
      if (stop_reason) return stop_early(*stop_reason);
      watch_.conclude();
      recorder_.record(true);
      if (ends_with_checkpoint) recorder_.checkpoint();
    } catch (const Error& error) {
      if (error.code() == Exit::file) throw;
      const Error advised = watch_.with_advice(error);
      write_summary("diverged", {{"message", advised.what()}});
      throw Error(advised);
    }
    if (failure_) {
      extras_["message"] = no_steady_state(*failure_).what();
      conclude("not-converged");
      throw no_steady_state(*failure_);
    }
    conclude(solver != nullptr || watch_.is_steady() ? "steady" : "finished");
    return Exit::finished;
  }

 private:
  /// These two return the reason if they stop early.
  std::optional<std::string> march(const StopRequests& stop_requests) {
    while (!ended()) {
      recorder_.record(false);
      if (recorder_.checkpoint_is_due()) recorder_.checkpoint();
      pace_.report_progress(watch_.distance());
      take_steps();
      if (ended()) break;
      const double seconds = 2 * (pace_.batch_seconds() + recorder_.checkpoint_seconds());
      if (auto reason = stop_requests.reason(seconds)) return reason;
    }
    if (case_.solves_steady && !watch_.is_steady()) failure_ = marching_used_up;
    return std::nullopt;
  }

  std::optional<std::string> solve(steady::Solver& solver, const StopRequests& stop_requests) {
    using enum steady::Outcome::Status;
    SteadySearch search(context_, case_, simulation_, watch_, recorder_);
    const auto [status, message] = pace_.time([&] { return search.run(solver, stop_requests); });
    extras_ = search.summary();
    if (status == interrupted) return search.stop_reason();
    if (status == not_converged) {
      failure_ = fmt::format("{}. {}, and the best state is written", message, search.history());
    } else if (!message.empty()) {
      context_.warn(case_.problem.error("time.steady", message).what());
    }
    return std::nullopt;
  }

  [[nodiscard]] bool ended() const {
    return watch_.is_steady() || simulation_.step() == case_.last_step();
  }

  void take_steps() {
    const Step due = std::min(recorder_.next_due(), watch_.next_due());
    pace_.advance(std::min(due, case_.last_step().value_or(due)));
    watch_.follow();
  }

  Exit stop_early(const std::string& reason) {
    recorder_.record(false);
    recorder_.checkpoint();
    folder_.remove(output::stop_name);
    conclude("interrupted");
    context_.print(fmt::format(
        "Stopped by {}, with a checkpoint. Run again with --restart auto to go on.\n", reason));
    return Exit::stopped;
  }

  void conclude(const std::string& status) {
    const Json& measured = recorder_.measurements();
    std::string text = fmt::format("{} at step {}, t = {:.9g}, after {}; {:.1f} MLUPS\n", status,
                                   simulation_.step(), simulation_.time(),
                                   format_duration(wall_seconds()), pace_.mlups());
    Json errors = Json::object();
    for (const model::Observable& observable : simulation_.plan().system.observables) {
      if (!observable.exact) continue;
      const double rmse = measured[observable.name + "_rmse"];
      const double largest = measured[observable.name + "_max_error"];
      errors[observable.name] = {{"rmse", rmse}, {"max", largest}};
      text += fmt::format("error of {}: rmse {:.6e}, max {:.6e}\n", observable.name, rmse, largest);
    }
    for (const input::Report& report : case_.reports) {
      text += fmt::format("{} = {:.7g}\n", report.name, measured[report.name].get<double>());
    }
    write_summary(status, {{"errors", errors}, {"measurements", measured}});
    context_.print(text + fmt::format("results  {}\n", folder_.path().string()));
  }

  void write_summary(const std::string& status, const Json& results) const {
    const grid::Communicator& world = context_.world;
    const solver::Plan& plan = simulation_.plan();
    Json seconds{{"total", world.max(wall_seconds())}, {"stepping", pace_.stepping_seconds()}};
    const grid::StageSeconds own = grid::StageTimer::seconds();
    for (std::size_t k = 0; k < own.size(); ++k) {
      seconds[grid::stage_names[k]] = world.sum(own[k]) / world.size();
    }
    const double peak = peak_memory();
    Json summary{
        {"status", status},
        {"steps", simulation_.step()},
        {"time", simulation_.time()},
        {"dt", plan.problem.dt},
        {"cells", std::vector(plan.problem.domain.cells.begin(),
                              plan.problem.domain.cells.begin() + plan.problem.domain.dimensions)},
        {"method", plan.stencils.empty() ? "lb" : "fd"},
        {"ranks", world.size()},
        {"split", std::vector(plan.split.begin(),
                              plan.split.begin() + std::max(2, plan.problem.domain.dimensions))},
        {"simd", plan.kernels->name},
        {"kernels", kind_of_kernels(plan)},
        {"steps_per_exchange", plan.steps_per_exchange},
        {"steps_taken", pace_.steps_taken()},
        {"mlups", pace_.mlups()},
        {"seconds", seconds},
        {"peak_memory_bytes", std::llround(world.sum(peak))},
        {"peak_memory_bytes_per_rank", std::llround(world.max(peak))},
        {"version", version()},
        {"warnings", context_.warnings},
        {"errors", Json::object()}};
    summary.update(extras_);
    summary.update(results);
    folder_.write(output::summary_name, to_text(summary));
  }

  const Context& context_;
  const input::Case& case_;
  const output::Folder& folder_;
  solver::Simulation& simulation_;
  Watch watch_;
  Recorder recorder_;
  Pace pace_;
  Json extras_ = Json::object();        ///< for the summary
  std::optional<std::string> failure_;  ///< why a steady state was not found
};

}  // namespace

Exit run(const Context& context, const RunRequest& request) {
  const double wall_time = request.wall_time ? parse_wall_time(*request.wall_time) : HUGE_VAL;
  const input::Case given = input::read_case(context.world, context.source);
  solver::Plan plan(given.problem, given.options, context.world.size());
  require_memory(context.world, given, plan);
  Json reviewed = review_quietly(context, given, plan);

  if (request.output && request.output->empty()) throw bad_input("--output must not be empty");
  const output::Folder folder(context.world, request.output.value_or(given.output.directory));
  const bool checkpointing = given.checkpointing.every_steps || given.checkpointing.every_minutes ||
                             request.wall_time || request.restart;
  if (checkpointing || given.output.fields) folder.require_seen_by_all();
  const Beginning beginning = find_beginning(context, request, given, folder);
  const input::Case& its_case = beginning.its_case;
  if (its_case.choices != given.choices) {
    plan = solver::Plan(its_case.problem, its_case.options, context.world.size());
    reviewed = review_quietly(context, its_case, plan);
  }
  for (const Json& warning : reviewed["warnings"]) context.warn(warning);

  solver::Simulation simulation(std::move(plan), context.world, its_case.monitoring);
  if (beginning.checkpoint) {
    output::restore(simulation, its_case, *beginning.checkpoint);
  } else {
    simulation.start();
  }
  const auto solver = make_steady_solver(context, simulation, its_case, beginning.checkpoint);
  context.runtime.refuse_unused_options();
  context.print(describe(reviewed));
  if (beginning.checkpoint) {
    context.print(fmt::format("restart  from {} at step {}\n", beginning.checkpoint->path.string(),
                              simulation.step()));
  }

  // Only now that the new run is sure to begin do old files go.
  if (beginning.clears_folder) folder.remove_results();
  folder.remove_drafts();
  folder.remove(output::summary_name);
  return Run(context, beginning, folder, simulation, reviewed)
      .execute(StopRequests(context.world, folder, wall_time), checkpointing, solver.get());
}

}  // namespace gpmrt::app
