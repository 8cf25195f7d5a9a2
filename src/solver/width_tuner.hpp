#pragma once

#include <array>
#include <cstddef>

namespace gpmrt::solver {

/// Finds the fastest width for strips while a run goes on. No result depends on it.
///
/// Narrow strips suit the cache, and wide ones suit the memory and its page tables. Which matters
/// more depends on the machine and the model, so the best width so far takes turns with rivals.
class WidthTuner {
 public:
  /// In the order of their first trials. A trial of a wide one is long, so those come last.
  static constexpr std::array widths{256, 128, 512, 64, 1024, 2048};

  /// Starts with one of the `widths`.
  explicit WidthTuner(int first_width = widths.front());

  [[nodiscard]] int width() const { return widths[current_]; }
  /// Takes the time of a strip that was cut to `width()`.
  void record(std::size_t cell_updates, double seconds);

 private:
  /// `strip_seconds` and `sample_seconds` are what the best width takes.
  void start_trial(double strip_seconds, double sample_seconds);
  void end_trial(double cell_updates, double seconds);

  std::size_t current_;
  std::size_t best_;
  std::size_t rival_ = 0;
  /// Over the best, as a running mean of logarithms.
  std::array<double, widths.size()> advantage_{};
  /// Spent at the best width since each one's last trial.
  std::array<double, widths.size()> seconds_waited_{};
  double best_cost_ = 0;  ///< in seconds a cell update, of the latest sample
  int trials_ = 0;
  double seconds_to_trial_ = 0;
  std::size_t sampled_updates_ = 0;
  double sampled_seconds_ = 0;
};

}  // namespace gpmrt::solver
