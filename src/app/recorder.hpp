#pragma once

#include <optional>
#include <vector>

#include "app/restart.hpp"
#include "app/watch.hpp"
#include "gpmrt/output/history.hpp"

namespace gpmrt::app {

/// Writes what a run leaves in its folder, each kind on its own schedule. The schedules depend on
/// the step alone, so a resumed run writes what an unbroken one does. Everything is collective.
class Recorder {
 public:
  Recorder(const Context& context, const Beginning& beginning, const output::Folder& folder,
           solver::Simulation& simulation, Watch& watch);

  /// The first step after the current one at which something is due.
  [[nodiscard]] Step next_due() const;
  /// The row of the history and the snapshot, if they are due or the run has `ended`.
  void record(bool ended);
  /// A row of the history alone, unless this step has one.
  void record_row();

  [[nodiscard]] bool checkpoint_is_due() const;
  /// Drops old checkpoints once the new one is safe, but never the last of a sound state. Throws
  /// instead if the state has diverged.
  void checkpoint();
  /// How long the next one may take.
  [[nodiscard]] double checkpoint_seconds() const { return checkpoint_seconds_; }

  /// The columns of the history for the current step.
  [[nodiscard]] const Json& measurements();

 private:
  [[nodiscard]] Step next_snapshot_after(Step step) const;
  void write_index() const;

  const Context& context_;
  const input::Case& case_;
  const output::Folder& folder_;
  solver::Simulation& simulation_;
  Watch& watch_;
  std::vector<std::string> columns_;
  output::History history_;
  std::vector<Step> snapshots_;
  std::set<Step> flat_snapshots_;
  std::set<Step> damaged_;
  Step measured_step_ = -1;
  std::vector<double> values_;
  Json measurements_;
  Step checkpoint_step_ = -1;
  double checkpoint_clock_;
  double checkpoint_seconds_ = 0;
};

}  // namespace gpmrt::app
