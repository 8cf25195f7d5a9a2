#pragma once

#include <map>
#include <optional>

#include "app/bounds.hpp"
#include "app/settling.hpp"
#include "gpmrt/output/checkpoint.hpp"

namespace gpmrt::app {

/// Follows a run's fields. It ends the run if they blow up, warns if they cannot be trusted, and
/// tells when they are steady. Everything but the accessors is collective.
class Watch {
 public:
  /// The simulation must have its state. `reviewed` comes from `review`.
  Watch(const Context& context, const input::Case& its_case, solver::Simulation& simulation,
        const Json& reviewed, const std::optional<output::Checkpoint>& checkpoint);

  /// The first step after the current one at which `follow` has something to do.
  [[nodiscard]] Step next_due() const;
  /// Call it after each batch of steps. Each of these three throws on a blow-up.
  void follow();
  /// Looks now, as something is about to be saved.
  void look();
  /// The last look of a run that has reached its end.
  void conclude();

  [[nodiscard]] bool is_steady() const;
  /// From the steady state, or infinity.
  [[nodiscard]] double distance() const { return distance_; }

  /// Notes that a checkpoint is about to be written, just after a look.
  void note_checkpoint();
  /// The step of the last one whose fields raised no doubt.
  [[nodiscard]] Step sound_checkpoint() const { return sound_checkpoint_; }
  /// What a restart needs in order to go on watching.
  [[nodiscard]] std::string saved() const;

  /// While a steady solve searches, its states are not nature's, and `look` passes over them.
  bool is_searching = false;
  /// What that solve needs for a restart. It is saved with the rest.
  Json search;

  /// A divergence with what would cure it. Other errors stay as they are.
  [[nodiscard]] Error with_advice(const Error& error) const;

 private:
  [[nodiscard]] Step period() const;
  /// Each returns whether the field is sound.
  bool look_at_scalar(const model::ScalarEquation& scalar);
  bool look_at_flow(bool has_ended);
  void look_at_offset(const model::ScalarEquation& scalar, double density_change);
  void look_at_reactions();
  /// It names the cell where `severity` is greatest.
  [[nodiscard]] Error blow_up(const std::string& symptom, formula::Expr severity) const;
  void warn_once(const std::string& topic, const std::string& key, const std::string& message);

  const Context& context_;
  const input::Case& case_;
  solver::Simulation& simulation_;
  Json reviewed_;
  bool is_unstable_ = false;  ///< by the linear analysis
  std::vector<Bounds> bounds_;
  analysis::Ranges reach_;  ///< what the scalars may pass through unseen
  std::optional<Settling> settling_;
  double distance_ = HUGE_VAL;
  std::map<std::string, std::string> warnings_;  ///< by topic
  Step looked_at_ = -1;
  bool is_sound_ = true;
  Step sound_checkpoint_ = -1;
};

/// The first multiple of `period` after `step`.
inline Step next_multiple(Step step, Step period) { return (step / period + 1) * period; }

}  // namespace gpmrt::app
