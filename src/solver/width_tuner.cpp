#include "solver/width_tuner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gpmrt::solver {

WidthTuner::WidthTuner(int first_width)
    : current_(std::ranges::find(widths, first_width) - widths.begin()), best_(current_) {}

void WidthTuner::record(std::size_t cell_updates, double seconds) {
  // A strip gains from what the one before it fetched, so a sample spans several small ones.
  constexpr std::size_t sample_size = 1 << 19;
  sampled_updates_ += cell_updates;
  sampled_seconds_ += seconds;
  if (sampled_updates_ < sample_size || sampled_seconds_ <= 0) return;
  const auto updates = static_cast<double>(std::exchange(sampled_updates_, 0));
  seconds = std::exchange(sampled_seconds_, 0);
  if (current_ != best_) return end_trial(updates, seconds);

  const bool was_cold = std::exchange(best_cost_, seconds / updates) == 0;
  seconds_to_trial_ -= seconds;
  for (double& waited : seconds_waited_) waited += seconds;
  if (was_cold || seconds_to_trial_ > 0) return;
  start_trial(best_cost_ * static_cast<double>(cell_updates), best_cost_ * sample_size);
}

void WidthTuner::start_trial(double strip_seconds, double sample_seconds) {
  // A strip of fused steps can be much of a short run, and a distant width can be far slower.
  // So a rival first waits for some times the length of its trial.
  for (std::size_t k = 1; k <= widths.size(); ++k) {
    const std::size_t rival = (rival_ + k) % widths.size();
    const double ratio = static_cast<double>(widths[rival]) / widths[best_];
    const double patience = std::min(std::pow(std::max(ratio, 1 / ratio), 2), 32.0);
    const double length = std::max(ratio * strip_seconds, sample_seconds);
    if (rival != best_ && seconds_waited_[rival] >= patience * length) {
      current_ = rival_ = rival;
      seconds_waited_[rival] = 0;
      return;
    }
  }
}

void WidthTuner::end_trial(double cell_updates, double seconds) {
  // Only neighbours in time are compared, as a shared machine's speed drifts.
  const double best_seconds = best_cost_ * cell_updates;
  advantage_[rival_] = (advantage_[rival_] + std::log(best_seconds / seconds)) / 2;
  if (const double gain = advantage_[rival_]; gain > 0.01) {
    best_ = rival_;
    for (double& advantage : advantage_) advantage -= gain;
  }
  current_ = best_;
  // Trials lose a tenth of the time at first, and a hundredth in the end.
  trials_ = std::min(trials_ + 1, 45);
  seconds_to_trial_ = (10 + 2 * trials_) * (seconds - best_seconds);
}

}  // namespace gpmrt::solver
