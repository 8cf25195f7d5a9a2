#pragma once

#include "app/commands.hpp"
#include "app/stop_requests.hpp"

namespace gpmrt::app {

/// Takes steps in batches short enough to answer a request to stop, and reports the speed.
class Pace {
 public:
  Pace(const Context& context, solver::Simulation& simulation, std::optional<Step> last_step);

  /// One batch, which ends at `limit` or before. Collective.
  void advance(Step limit);
  /// Counts the time of work that takes its own steps.
  auto time(const auto& work) {
    const double before = wall_seconds();
    auto result = work();
    seconds_ += context_.world.max(wall_seconds() - before);
    return result;
  }
  /// Prints a whole line now and then, ever more rarely, which also suits a batch log.
  void report_progress(double distance);

  /// Million cell updates a second, over the time spent stepping.
  [[nodiscard]] double mlups() const;
  [[nodiscard]] double batch_seconds() const;
  [[nodiscard]] double stepping_seconds() const { return seconds_; }
  [[nodiscard]] Step steps_taken() const { return simulation_.step() - first_step_; }

 private:
  const Context& context_;
  solver::Simulation& simulation_;
  std::optional<Step> last_step_;
  Step first_step_;
  double began_;
  Step batch_;
  double seconds_ = 0;
  double next_report_;
};

}  // namespace gpmrt::app
