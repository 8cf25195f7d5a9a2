#pragma once

#include <deque>
#include <optional>

#include "gpmrt/grid/halo.hpp"
#include "solver/divergence.hpp"
#include "solver/stepper.hpp"
#include "solver/sweeper.hpp"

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
    Tiling tiling{1};
    std::vector<Rect> seams;
    std::vector<double> old_values;
    std::vector<double> new_values;
  };

  void cut_into_pieces();
  void take_overlapped_step();
  void take_fused_steps(int steps);
  void update_divergences();

  const Block& block_;
  Faults& faults_;
  grid::Field field_;
  StateView state_;
  grid::Halo halo_;
  RowUpdate update_;
  Tiling tiling_;
  std::deque<Sweeper> sweepers_;  ///< one for each fused step
  std::vector<Piece> pieces_;     ///< the interior first; none if there is nothing to overlap
  std::optional<DivergenceOperator> divergences_;
  Step step_ = 0;
};

}  // namespace gpmrt::solver
