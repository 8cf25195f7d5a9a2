#pragma once

#include <memory>
#include <optional>

#include "solver/fd/rim.hpp"
#include "solver/fd/stencil.hpp"
#include "solver/lb/lb_stepper.hpp"

namespace gpmrt::solver {

/// The finite-difference method. It keeps a ring of time levels, one more than a step reads. Each
/// level has the state's macroscopic slots, then the stencils' computed inputs. Lattice Boltzmann
/// steps fill the first levels, and a `Rim` stands in for the stencils beside boundaries.
class FdStepper final : public Stepper {
 public:
  FdStepper(const Block& block, Faults& faults);

  [[nodiscard]] Step step() const override { return step_; }
  [[nodiscard]] const StateView& state() const override { return level(step_).state; }
  void start() override;
  void begin_restore(Step step) override;
  void end_restore() override;
  [[nodiscard]] std::vector<SavedPlane> saved_planes() const override;
  void advance(Step steps) override;
  std::vector<std::vector<Uptake>> uptakes() override;

 private:
  struct Level {
    grid::Planes planes;
    StateView state;
    std::vector<grid::Planes> memories;
    std::vector<grid::Planes> computed;
  };

  [[nodiscard]] std::size_t turn(Step step) const {
    return static_cast<std::size_t>(step) % levels_.size();
  }
  [[nodiscard]] const Level& level(Step step) const { return levels_[turn(step)]; }
  [[nodiscard]] int filled_levels() const;

  void record_start_level();
  void take_steps(int steps);
  void update_tile(const Rect& tile, Step step, int fused);
  void compute_inputs(const Rect& tile, Step step);
  void complete(const Rect& tile, Step step);

  const Block& block_;
  Faults& faults_;
  std::vector<int> slots_;  ///< those that a level holds
  std::vector<Expr> computed_inputs_;
  grid::Field field_;
  std::vector<Level> levels_;
  std::vector<std::unique_ptr<Stencil>> stencils_;
  CellFunction memories_;
  CellFunction inputs_;
  grid::Halo halo_;
  Tiling tiling_;
  std::optional<DivergenceOperator> divergences_;
  std::optional<Rim> rim_;
  std::unique_ptr<LbStepper> starter_;
  Step start_steps_;  ///< the stencils hold only for levels that follow a calm start
  Step step_ = 0;
  int unexchanged_levels_ = 0;
};

}  // namespace gpmrt::solver
