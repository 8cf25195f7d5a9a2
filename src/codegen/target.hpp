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

/// One cache line that a later call needs, `offset` doubles from an end of the first field's row.
struct LonePrefetch {
  std::ptrdiff_t offset;
  bool is_from_end;
};

/// How the rows that wait follow each other in memory.
struct WaitingLayout {
  std::ptrdiff_t pitch = 0;  ///< between rows
  int rows_per_layer = 1;
};

struct Layout {
  std::vector<FieldLayout> fields;
  WaitingLayout waiting{};
  std::vector<Prefetch> prefetches{};
  std::vector<LonePrefetch> lone_prefetches{};
};

}  // namespace gpmrt::codegen
