// What a kernel is compiled for.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "codegen/graph.hpp"

namespace gpmrt::codegen {

/// An instruction set. Those that fuse multiply-adds all give the same bits.
struct Target {
  /// `simd` is the name of a set of `kernel::Kernels`.
  explicit Target(const std::string& simd);

  int width = 2;  ///< of a vector
  int registers = 16;
  int window = 64;  ///< about how many instructions can wait for their operands at once
  bool fuses = false;
  /// How many values it has the registers to move along x in. A kernel with more, or any kernel
  /// where a shift takes several instructions, moves them through memory.
  int most_shifted = 0;
  std::string without;  ///< the processor's features to leave out
};

/// How the memory behind one pointer in a kernel's table of fields is arranged.
struct FieldLayout {
  /// In doubles, between planes, rows and layers.
  std::array<std::ptrdiff_t, 3> strides{};
};

/// A row that a later call needs, `offset` doubles from one of this call's fields.
struct Prefetch {
  int pointer;
  std::ptrdiff_t offset;
  /// The field whose row this one follows. If it is given, the two are taken as one row, and
  /// fetched only a little ahead, into the nearest cache.
  std::optional<int> after{};
};

/// The room for the values that wait.
struct WaitingLayout {
  std::ptrdiff_t pitch = 0;  ///< between rows
  int most_rows_per_layer = 1;
};

struct Layout {
  std::vector<FieldLayout> fields;
  WaitingLayout waiting{};
  std::vector<Prefetch> prefetches{};
};

}  // namespace gpmrt::codegen
