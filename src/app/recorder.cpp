#include "app/recorder.hpp"

#include <cmath>
#include <limits>

#include "app/stop_requests.hpp"
#include "gpmrt/output/snapshot.hpp"

namespace gpmrt::app {
namespace {

using output::Numbered;

constexpr Step never = std::numeric_limits<Step>::max();

std::vector<std::string> history_columns(const input::Case& its_case) {
  std::vector<std::string> columns =
      solver::measurement_names(its_case.problem, its_case.monitoring.probes);
  for (const input::Report& report : its_case.reports) columns.push_back(report.name);
  return columns;
}

}  // namespace

Recorder::Recorder(const Context& context, const Beginning& beginning, const output::Folder& folder,
                   solver::Simulation& simulation, Watch& watch)
    : context_(context),
      case_(beginning.its_case),
      folder_(folder),
      simulation_(simulation),
      watch_(watch),
      columns_(history_columns(case_)),
      history_(context.world, folder, columns_, simulation.step()),
      snapshots_(folder.steps(Numbered::snapshot)),
      flat_snapshots_(output::flat_snapshots(context.world, folder)),
      damaged_(beginning.damaged),
      checkpoint_clock_(wall_seconds()) {
  std::erase_if(snapshots_, [&](Step step) { return step > simulation.step(); });
  if (beginning.checkpoint &&
      beginning.checkpoint->path == folder.file(Numbered::checkpoint, simulation.step())) {
    checkpoint_step_ = simulation.step();
  }
  folder.write(output::case_name, case_.resolved);
  if (!folder.steps(Numbered::snapshot).empty()) write_index();

  // Until one has been timed, allow for a slow disk for every 32 ranks.
  const double bytes_per_second = 1e8 * std::max(1.0, context.world.size() / 32.0);
  checkpoint_seconds_ = case_.problem.domain.cell_count() *
                        static_cast<double>(simulation.saved_planes().size() * sizeof(double)) /
                        bytes_per_second;
}

Step Recorder::next_snapshot_after(Step step) const {
  if (!case_.output.fields || !case_.output.interval) return never;
  if (step < 0) return 0;
  // The first step at or after each multiple of the interval, to within round-off.
  const double period = std::max(1.0, *case_.output.interval / case_.problem.dt);
  const double slack = 1e-6 + 1e-13 * static_cast<double>(step);
  const double next =
      std::ceil((std::floor((static_cast<double>(step) + slack) / period) + 1) * period - slack);
  return next > 1e18 ? never : std::max(step + 1, static_cast<Step>(next));
}

Step Recorder::next_due() const {
  const Step step = simulation_.step();
  const auto& every_steps = case_.checkpointing.every_steps;
  return std::min({next_multiple(step, case_.output.history_every), next_snapshot_after(step),
                   every_steps ? next_multiple(step, *every_steps) : never});
}

const Json& Recorder::measurements() {
  if (measured_step_ == simulation_.step()) return measurements_;
  formula::Point row{.time = simulation_.time(), .state = simulation_.measure()};
  for (const input::Report& report : case_.reports) {
    row.state.push_back(evaluate(report.value, row));
  }
  values_ = row.state;
  for (std::size_t k = 0; k < columns_.size(); ++k) measurements_[columns_[k]] = values_[k];
  measured_step_ = simulation_.step();
  return measurements_;
}

void Recorder::record(bool ended) {
  const grid::StageTimer timer(grid::Stage::output);
  const Step step = simulation_.step();
  const bool snapshot_is_due = next_snapshot_after(step - 1) == step;
  const bool wants_snapshot = case_.output.fields && (ended || snapshot_is_due) &&
                              (snapshots_.empty() || snapshots_.back() < step);
  const bool wants_row = (ended || snapshot_is_due || step % case_.output.history_every == 0) &&
                         history_.last_step() < step;
  if (wants_snapshot || wants_row) simulation_.verify();
  if (wants_snapshot) watch_.look();
  if (wants_row) record_row();
  if (wants_snapshot) {
    output::write_snapshot(folder_.file(Numbered::snapshot, step), simulation_, case_.resolved);
    snapshots_.push_back(step);
    flat_snapshots_.erase(step);
    write_index();
  }
}

void Recorder::record_row() {
  if (history_.last_step() >= simulation_.step()) return;
  static_cast<void>(measurements());
  history_.append(simulation_.step(), simulation_.time(), values_);
}

void Recorder::write_index() const {
  folder_.write(output::index_name,
                context_.world.is_root()
                    ? output::xdmf_index(simulation_.plan(), snapshots_, flat_snapshots_)
                    : "");
}

bool Recorder::checkpoint_is_due() const {
  const auto& [every_steps, every_minutes, keep] = case_.checkpointing;
  if (every_steps && simulation_.step() > 0 && simulation_.step() % *every_steps == 0) return true;
  return every_minutes &&
         context_.world.max(wall_seconds() - checkpoint_clock_) >= 60 * *every_minutes;
}

void Recorder::checkpoint() {
  const Step step = simulation_.step();
  if (checkpoint_step_ == step) return;
  const grid::StageTimer timer(grid::Stage::checkpoint);
  const double began = wall_seconds();
  simulation_.verify();
  watch_.look();
  watch_.note_checkpoint();
  history_.sync();
  output::write_checkpoint(folder_.file(Numbered::checkpoint, step), simulation_, case_,
                           watch_.distance(), watch_.saved());
  damaged_.erase(step);

  std::vector<Step> steps = folder_.steps(Numbered::checkpoint);
  std::erase_if(steps, [&](Step other) { return other > step || damaged_.contains(other); });
  for (int k = 0; k + case_.checkpointing.keep < std::ssize(steps); ++k) {
    if (steps[k] == watch_.sound_checkpoint()) continue;
    folder_.remove(numbered_name(Numbered::checkpoint, steps[k]));
  }
  checkpoint_step_ = step;
  checkpoint_clock_ = wall_seconds();
  checkpoint_seconds_ = checkpoint_clock_ - began;
}

}  // namespace gpmrt::app
