// Where values wait between the call that makes them and the last one that uses them.
#pragma once

#include <vector>

#include "codegen/graph.hpp"
#include "gpmrt/kernel/buffer.hpp"

namespace gpmrt::codegen {

/// How long ago a row was taken in.
struct Age {
  int layers = 0;
  int rows = 0;

  auto operator<=>(const Age&) const = default;
};

/// The values that wait equally long. Each new row takes the place of the one that has just been
/// read for the last time, unless that is read at another x than it is written: then it needs a
/// `spare` place.
struct Ring {
  Age longest;
  bool has_spare = false;
  int planes = 0;
};

/// One of the kernel's pointers to waiting rows.
struct Tap {
  int ring;
  Age age;

  auto operator<=>(const Tap&) const = default;
};

struct Waiting {
  Graph graph;  ///< its `earlier` nodes go back only along x, and are kept in registers
  std::vector<Ring> rings;
  std::vector<Tap> taps;
  int cells_behind = 0;  ///< how far a stored value looks back along x
};

/// Turns each use of an earlier row into a load from a ring. It moves along x by an unaligned load,
/// or in registers if `shifts_are_cheap`.
Waiting plan_waiting(const Graph& graph, bool shifts_are_cheap);

/// The memory of the rings, whose planes are `kernel::row_pitch` apart.
class WaitingRows {
 public:
  /// A layer is that many calls.
  explicit WaitingRows(const Waiting& waiting, int rows_per_layer = 1);

  /// The pointers for the next call.
  double* const* turn() {
    for (std::size_t k = 0; k < pointers_.size(); ++k) {
      const Cycle& cycle = cycles_[k];
      pointers_[k] += cycle.step;
      if (pointers_[k] == cycle.end) pointers_[k] = cycle.begin;
    }
    return pointers_.data();
  }

 private:
  struct Cycle {
    double* begin;
    double* end;
    std::ptrdiff_t step;
  };

  kernel::Buffer buffer_;
  std::vector<Cycle> cycles_;
  std::vector<double*> pointers_;
};

}  // namespace gpmrt::codegen
