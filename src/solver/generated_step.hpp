#pragma once

#include <optional>

#include "codegen/row_kernel.hpp"
#include "solver/kernel_inputs.hpp"
#include "solver/row_update.hpp"

namespace gpmrt::solver {

/// A block's generated kernels, and what the sweepers of its fused steps share.
class GeneratedStep {
 public:
  /// `field` has the shape of the state.
  GeneratedStep(const Block& block, const RowUpdate& update, const grid::Field& field);

  /// How many rows lie between the one that is taken in and the one that this finishes.
  [[nodiscard]] int lead() const { return lead_; }
  [[nodiscard]] const codegen::Waiting& waiting() const { return step_.waiting(); }
  /// The cells whose populations the boundaries read, and the short gaps between them.
  [[nodiscard]] const grid::Spans& near_boundary() const { return near_boundary_; }

  void begin_strip(const Rect& run, double time) { inputs_.begin_strip(run, time); }
  /// Takes in `run` and the cell beyond each of its ends. It writes the run that this finishes at
  /// `finished`, and prefetches the cells at the offset `ahead`. False if the alarm is raised.
  bool take_in(const StateView& state, const Rect& run, double time, std::ptrdiff_t ahead,
               double* const* waiting, double* finished);
  /// For the cells of that run: one is not finite if the cell's collision has failed.
  [[nodiscard]] const double* alarms() const { return alarms_.data() + kernel::lanes; }
  /// Writes the collided rows of that run's cells that are near a boundary, if it is still as it
  /// was.
  void collide_near_boundary(const StateView& state, const Rect& run, double* collided);

 private:
  int lead_;
  grid::Spans near_boundary_;
  codegen::Inputs lifted_;
  codegen::RowKernel step_;
  std::optional<codegen::RowKernel> collision_;
  KernelInputs inputs_;
  kernel::Buffer alarms_;
};

}  // namespace gpmrt::solver
