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
  /// Call this before the first row of a strip, or of a band.
  static void restart(Waiting& waiting, const Rect& taken_in);
  /// The kernels read and write no plane but so many first ones.
  [[nodiscard]] int planes() const { return planes_; }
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
  /// Call this before the parts of an incoming run.
  void begin_row(const Pass& pass, const Rect& run) {
    inputs_.begin_row(pass.state, run, pass.time);
  }
  /// Takes in a part that begins `offset` cells into its run, and the cell beyond each of its ends.
  /// It writes what that finishes at `finished`, and prefetches the cells that lie `ahead`.
  [[gnu::always_inline]] void take_in(
      const Pass& pass, const Rect& part, int offset, std::ptrdiff_t ahead, Waiting& waiting,
      double* finished) {  // NOLINT(readability-non-const-parameter)
    const double* incoming = pass.state.field->at(0, part.first());
    const std::array<const double*, 3> fields{incoming, finished, incoming + ahead};
    auto rows = waiting.begin();
    for (Kernels& kernels : kernels_) {
      const codegen::RowKernel& step =
          ahead == 0 && kernels.later_step ? *kernels.later_step : kernels.step;
      if (!step(fields.data(), inputs_.from(offset), (rows++)->at(offset), part.width())) {
        find_fault(kernels, pass, part, offset);
      }
    }
  }
  /// Writes the collided rows of that run's cells that are near a boundary, if it is still as it
  /// was.
  void collide_near_boundary(const StateView& state, const Rect& run, double* collided);

 private:
  /// One species' kernels.
  struct Kernels {
    codegen::RowKernel step;
    codegen::Graph alarm_graph;
    std::ptrdiff_t offset;  ///< of its collided rows
    /// For the later ones of fused steps, whose cells are in the cache.
    std::optional<codegen::RowKernel> later_step{};
    std::optional<codegen::RowKernel> collision{};  ///< if it has cut cells in this block
    std::optional<codegen::RowKernel> alarms{};     ///< once an alarm has been raised
  };

  std::vector<Kernels> generate(const Block& block, const RowUpdate& update,
                                const grid::Field& field);
  /// A step tells only that some cell has failed, which may be one that does not count.
  void find_fault(Kernels& kernels, const Pass& pass, const Rect& part, int offset);

  Faults& faults_;
  codegen::Target target_;
  codegen::WaitingLayout waiting_layout_;
  grid::Spans near_boundary_;
  std::optional<grid::Spans> swept_;  ///< if there are obstacles
  codegen::Inputs lifted_;
  int planes_ = 0;
  std::vector<Kernels> kernels_;
  KernelInputs inputs_;
  kernel::Buffer alarms_;
};

}  // namespace gpmrt::solver
