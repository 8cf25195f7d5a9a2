// Where values wait between the call that makes them and the last one that uses them.
#pragma once

#include <vector>

#include "codegen/graph.hpp"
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

/// The values that wait equally long. Each new row takes the place of the one that has just been
/// read for the last time, unless that is loaded at another x or in a later stage: then it needs a
/// `spare` place.
struct Ring {
  Age longest;
  bool has_spare = false;
  int planes = 0;

  [[nodiscard]] int length(int rows_per_layer) const {
    return longest.calls(rows_per_layer) + (has_spare ? 1 : 0);
  }
  /// A plane's rows follow each other, so the processor fetches them ahead by itself.
  [[nodiscard]] std::ptrdiff_t plane_stride(const WaitingLayout& layout) const {
    return (layout.pitch * length(layout.most_rows_per_layer)) | kernel::lanes;
  }
};

/// One of the kernel's pointers to waiting rows.
struct Tap {
  int ring;
  Age age;

  auto operator<=>(const Tap&) const = default;
};

struct Waiting {
  /// They have no `earlier` nodes. Within a row, they hand values on through planes of scratch.
  std::vector<Graph> stages;
  std::vector<Ring> rings;
  std::vector<Tap> taps;
  int scratch_planes = 0;
  bool shifts = false;  ///< values move along x in registers, and not through memory
  int look_back = 0;    ///< the most cells along x
  /// So many first stages begin left of cell 0, to make what is looked back at.
  int warming_stages = 0;
};

/// Splits a graph into its stages, and turns each use of an earlier value into a load or a shift.
Waiting plan_waiting(const Graph& graph, const Target& target);

/// The memory of the rings.
class WaitingRows {
 public:
  WaitingRows(const Waiting& waiting, const WaitingLayout& layout);

  /// Begins a sweep in which a layer takes that many calls.
  void restart(int rows_per_layer);
  /// Goes on to the next row.
  void turn() {
    for (std::size_t k = 0; k < pointers_.size(); ++k) {
      const Cycle& cycle = cycles_[k];
      pointers_[k] += layout_.pitch;
      if (pointers_[k] == cycle.end) pointers_[k] = cycle.begin;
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
    double* begin;
    double* end;
  };

  static constexpr std::ptrdiff_t margin = std::ptrdiff_t{2} * kernel::lanes;

  const Waiting& waiting_;
  WaitingLayout layout_;
  kernel::Buffer buffer_;
  double* first_;
  std::vector<Cycle> cycles_;
  std::vector<double*> pointers_;
  std::vector<double*> moved_;
};

}  // namespace gpmrt::codegen
