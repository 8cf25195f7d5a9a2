// Where values wait between the call that makes them and the last one that uses them.
#pragma once

#include <vector>

#include "codegen/graph.hpp"
#include "codegen/schedule.hpp"
#include "codegen/target.hpp"
#include "gpmrt/kernel/buffer.hpp"
#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::codegen {

/// How long ago a row was taken in.
struct Age {
  int layers = 0;
  int rows = 0;

  [[nodiscard]] int calls(int rows_per_layer) const { return layers * rows_per_layer + rows; }
  auto operator<=>(const Age&) const = default;
};

/// The cells that each stage goes along before the next one does.
inline constexpr int piece = 56;

/// The values that wait equally long. Each new row overwrites the one that is being read for the
/// last time, so its stores find their cache lines at hand. If that one is loaded further left or
/// in a later stage, the stores trail by some cells of `slack`, and the rows creep round the ring.
struct Ring {
  Age longest;
  int slack = 0;
  int planes = 0;

  /// In cells.
  [[nodiscard]] std::ptrdiff_t circumference(const WaitingLayout& layout) const {
    return longest.calls(layout.rows_per_layer) * layout.pitch + slack;
  }
  /// A plane's rows follow each other, so the processor fetches them ahead by itself. A row that
  /// creeps may run over the ring's end.
  [[nodiscard]] std::ptrdiff_t plane_stride(const WaitingLayout& largest) const {
    return (circumference(largest) + (slack > 0 ? largest.pitch : 0)) | kernel::lanes;
  }
};

/// One of the kernel's pointers to waiting rows.
struct Tap {
  int ring;
  Age age;

  auto operator<=>(const Tap&) const = default;
};

/// Which values move along x in registers. The others are stored, and loaded at another x.
enum class Shifts { none, of_same_row, all };

struct Waiting {
  /// They have no `earlier` nodes. Within a row, they hand values on through planes of scratch.
  std::vector<Graph> stages;
  std::vector<Schedule> schedules;  ///< of the stages
  std::vector<Ring> rings;
  std::vector<Tap> taps;
  int scratch_planes = 0;
  Shifts shifts = Shifts::none;
  int look_back = 0;  ///< the most cells along x
  /// So many first stages begin left of cell 0, to make what is looked back at.
  int warming_stages = 0;
};

/// Splits a graph into its stages, and turns each use of an earlier value into a load or a shift.
Waiting plan_waiting(const Graph& graph, const Target& target, Shifts shifts);
/// The same, with as many shifts as the registers allow.
Waiting plan_waiting(const Graph& graph, const Target& target);

/// The memory of the rings.
class WaitingRows {
 public:
  WaitingRows(const Waiting& waiting, const WaitingLayout& largest);

  /// Begins a sweep.
  void restart(const WaitingLayout& layout);
  /// Goes on to the next row, without a branch: a processor cannot foresee one across a whole row.
  void turn() {
    const std::ptrdiff_t pitch = pitch_;
    const Cycle* cycle = cycles_.data();
    for (double*& pointer : pointers_) {
      const bool wraps = pointer >= cycle->last;
      pointer += pitch - (cycle->circumference & -std::ptrdiff_t{wraps});
      ++cycle;
    }
  }
  /// The pointers for a call that begins at that cell of the row.
  double* const* at(int cell) {
    if (cell == 0) return pointers_.data();
    moved_ = pointers_;
    for (double*& pointer : moved_) pointer += cell;
    return moved_.data();
  }

 private:
  struct Cycle {
    double* last;  ///< from here on, the next row is at the ring's start
    std::ptrdiff_t circumference;
  };

  static constexpr std::ptrdiff_t margin = std::ptrdiff_t{4} * kernel::lanes;

  const Waiting& waiting_;
  WaitingLayout largest_;
  std::ptrdiff_t pitch_ = 0;
  kernel::Buffer buffer_;
  double* first_;
  std::vector<Cycle> cycles_;
  std::vector<double*> pointers_;
  std::vector<double*> moved_;
};

}  // namespace gpmrt::codegen
