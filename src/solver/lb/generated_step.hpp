#pragma once

#include <optional>
#include <vector>

#include "codegen/row_kernel.hpp"
#include "solver/kernel_inputs.hpp"
#include "solver/lb/row_update.hpp"

namespace gpmrt::solver {

/// A block's generated kernels, and what the sweepers of its fused steps share.
class GeneratedStep {
 public:
  /// The values that wait between the calls of one sweep, for each species.
  using Waiting = std::vector<codegen::WaitingRows>;

  /// A sweep through one tile.
  struct Pass {
    const StateView& state;
    Step step;
    double time;
    Rect needed;  ///< the cells that count; others in the same groups may be at another step
    bool skips;   ///< whether it has solid stretches to leave out
  };

  /// `field` has the shape of the state.
  GeneratedStep(const Block& block, Faults& faults, const RowUpdate& update,
                const grid::Field& field);

  [[nodiscard]] Waiting new_waiting() const;
  /// The cells whose populations the boundaries read, and the short gaps between them.
  [[nodiscard]] const grid::Spans& near_boundary() const { return near_boundary_; }
  [[nodiscard]] bool has_solid_stretch(const Rect& rows) const {
    return swept_ && swept_->count(rows) < rows.size();
  }
  /// Calls `visit(part)` for the parts of an incoming run that a pass does not leave out.
  template <class Visit>
  void for_each_swept(const Pass& pass, const Rect& run, const Visit& visit) const {
    pass.skips ? swept_->for_each(run, visit) : visit(run);
  }

  void begin_strip(const Rect& run, double time) { inputs_.begin_strip(run, time); }
  /// Takes in each swept part of `run` and the cell beyond each of its ends. It writes what that
  /// finishes of the run at `finished`, and prefetches the cells at the offset `ahead`. Returns
  /// whether there was any part.
  bool take_in(const Pass& pass, const Rect& run, std::ptrdiff_t ahead, Waiting& waiting,
               double* finished);
  /// Writes the collided rows of that run's cells that are near a boundary, if it is still as it
  /// was.
  void collide_near_boundary(const StateView& state, const Rect& run, double* collided);

 private:
  /// One species' kernels.
  struct Kernels {
    codegen::RowKernel step;
    std::optional<codegen::RowKernel> collision;  ///< if it has cut cells in this block
    std::ptrdiff_t offset;                        ///< of its collided rows
  };

  std::vector<Kernels> generate(const Block& block, const RowUpdate& update,
                                const grid::Field& field);

  Faults& faults_;
  codegen::WaitingLayout waiting_layout_;
  grid::Spans near_boundary_;
  std::optional<grid::Spans> swept_;  ///< if there are obstacles
  codegen::Inputs lifted_;
  std::vector<Kernels> kernels_;
  KernelInputs inputs_;
  kernel::Buffer alarms_;
};

}  // namespace gpmrt::solver
