// What a kernel is compiled for.
#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <vector>

#include "codegen/graph.hpp"

namespace gpmrt::codegen {

/// An instruction set. Those that fuse multiply-adds all give the same bits.
struct Target {
  /// `simd` is the name of a set of `kernel::Kernels`.
  explicit Target(const std::string& simd);

  int width = 2;  ///< of a vector
  bool fuses = false;
  std::string without;  ///< the processor's features to leave out
};

/// How the memory behind one pointer in a kernel's table of fields is arranged.
struct FieldLayout {
  /// In doubles, between planes, rows and layers.
  std::array<std::ptrdiff_t, 3> strides{};
  bool has_margin = false;  ///< it may be written to the left of cell 0
};

/// A row that a later call needs, `offset` doubles from one of this call's pointers.
struct Prefetch {
  Place::Table table;
  int pointer;
  std::ptrdiff_t offset;
};

struct Layout {
  std::vector<FieldLayout> fields;
  std::ptrdiff_t waiting_pitch = 0;  ///< between the planes of the rows that wait
  std::vector<Prefetch> prefetches{};
};

}  // namespace gpmrt::codegen
