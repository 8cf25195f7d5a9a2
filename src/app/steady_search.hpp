#pragma once

#include "app/recorder.hpp"
#include "app/stop_requests.hpp"
#include "steady/solver.hpp"

namespace gpmrt::app {

/// What `check` tells of a steady solve, and the same as a line of text.
Json review_steady(const solver::Plan& plan, int ranks);
std::string describe_steady(const Json& reviewed);

/// The directions that GMRES can keep in `spare` bytes on each rank, or 0 if only marching fits.
/// It warns if they are fewer than usual.
int choose_directions(const Context& context, const solver::Plan& plan, double fluid_share,
                      double spare);

/// The solver for a case, which takes over what a checkpoint's solver knew. It is null, after a
/// warning, if the case must be marched. Collective.
std::unique_ptr<steady::Solver> make_steady_solver(
    const Context& context, solver::Simulation& simulation, const input::Case& its_case,
    const std::optional<output::Checkpoint>& checkpoint);

/// A steady solve as a part of a run: its progress, history, checkpoints and stops. Collective.
class SteadySearch {
 public:
  SteadySearch(const Context& context, const input::Case& its_case, solver::Simulation& simulation,
               Watch& watch, Recorder& recorder);

  steady::Outcome run(steady::Solver& solver, const StopRequests& stop_requests);

  /// Why it was interrupted.
  [[nodiscard]] const std::string& stop_reason() const { return stop_reason_; }
  /// For summary.json.
  [[nodiscard]] Json summary() const;
  /// The residuals so far, as part of a sentence.
  [[nodiscard]] std::string history() const;

 private:
  void note(const steady::Iterate& iterate);
  bool must_stop(const StopRequests& stop_requests);

  const Context& context_;
  const input::Case& case_;
  solver::Simulation& simulation_;
  Watch& watch_;
  Recorder& recorder_;
  Step noted_step_;
  double asked_at_;
  double printed_at_;
  double longest_wait_ = 0;  ///< between two chances to stop
  std::string stop_reason_;
};

}  // namespace gpmrt::app
