#include "solver/width_tuner.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gpmrt::solver {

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
  if (was_cold || seconds_to_trial_ > 0) return;
  do {
    rival_ = (rival_ + 1) % widths.size();
  } while (rival_ == best_);
  current_ = rival_;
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
