#pragma once

#include <deque>
#include <optional>

#include "gpmrt/grid/halo.hpp"
#include "solver/divergence.hpp"
#include "solver/lb/generated_sweeper.hpp"
#include "solver/lb/sweeper.hpp"
#include "solver/stepper.hpp"

namespace gpmrt::solver {

/// The lattice Boltzmann method, in place on one field.
class LbStepper final : public Stepper {
 public:
  LbStepper(const Block& block, Faults& faults, int steps_per_exchange);

  [[nodiscard]] Step step() const override { return step_; }
  [[nodiscard]] const StateView& state() const override { return state_; }
  void start() override;
  void begin_restore(Step step) override { step_ = step; }
  void end_restore() override {}
  [[nodiscard]] std::vector<SavedPlane> saved_planes() const override;
  void advance(Step steps) override;
  std::vector<std::vector<Uptake>> uptakes() override;

 private:
  /// Part of a step. Its seams are its cells that later pieces read: they get their old values
  /// back once the piece is done, and their new ones at the end of the step.
  struct Piece {
    Rect cells;
    bool is_inner = false;  ///< it needs no ghosts of other ranks
    std::vector<Rect> seams;
    std::vector<double> old_values;
    std::vector<double> new_values;
  };

  void cut_into_pieces();
  void sweep(int fused, const Rect& region, const Rect& tile);
  void take_step_in_pieces();
  void take_fused_steps(int steps);
  void update_divergences();

  const Block& block_;
  Faults& faults_;
  grid::Field field_;
  StateView state_;
  grid::Halo halo_;
  RowUpdate update_;
  std::optional<GeneratedStep> generated_;
  Tiling tiling_;
  Tiling frame_tiling_;
  std::deque<Sweeper> sweepers_;  ///< one for each fused step, or one to measure with
  std::deque<GeneratedSweeper> generated_sweepers_;  ///< one for each fused step, or none
  std::vector<Piece> pieces_;  ///< the inner ones first; none if steps are fused
  std::optional<DivergenceOperator> divergences_;
  bool calms_start_;
  Step step_ = 0;
};

}  // namespace gpmrt::solver
