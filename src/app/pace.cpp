#include "app/pace.hpp"

#include <cmath>

#include "app/stop_requests.hpp"
#include "gpmrt/core/text.hpp"

namespace gpmrt::app {

Pace::Pace(const Context& context, solver::Simulation& simulation, std::optional<Step> last_step)
    : context_(context),
      simulation_(simulation),
      last_step_(last_step),
      first_step_(simulation.step()),
      began_(wall_seconds()),
      batch_(simulation.plan().steps_per_exchange),
      next_report_(began_ + 2) {}

void Pace::advance(Step limit) {
  constexpr double wanted_seconds = 0.1;
  const Step steps = std::min(batch_, limit - simulation_.step());
  const double before = wall_seconds();
  simulation_.advance(steps);
  const double seconds = context_.world.max(wall_seconds() - before);
  seconds_ += seconds;
  const Step fused = simulation_.plan().steps_per_exchange;
  const double fits = std::min(8.0 * static_cast<double>(batch_),
                               wanted_seconds / seconds * static_cast<double>(steps));
  batch_ = std::max<Step>(1, static_cast<Step>(fits) / fused) * fused;
}

double Pace::mlups() const {
  return seconds_ > 0 ? simulation_.plan().problem.domain.cell_count() *
                            static_cast<double>(steps_taken()) / seconds_ / 1e6
                      : 0;
}

double Pace::batch_seconds() const {
  return steps_taken() > 0
             ? seconds_ * static_cast<double>(batch_) / static_cast<double>(steps_taken())
             : 0;
}

void Pace::report_progress(double distance) {
  const double now = wall_seconds();
  if (now < next_report_ || steps_taken() == 0) return;
  next_report_ = now + std::clamp((now - began_) / 4, 2.0, 300.0);
  const Step step = simulation_.step();
  std::string line = fmt::format("step {}", step);
  if (last_step_) line += fmt::format(" of {} ({}%)", *last_step_, 100 * step / *last_step_);
  line += fmt::format(", t = {:.6g}, {:.1f} MLUPS", simulation_.time(), mlups());
  if (std::isfinite(distance)) line += fmt::format(", {:.2e} from steady", distance);
  if (last_step_) {
    line += fmt::format(", {} left",
                        format_duration((now - began_) * static_cast<double>(*last_step_ - step) /
                                        static_cast<double>(steps_taken())));
  }
  context_.print(line + '\n');
}

}  // namespace gpmrt::app
