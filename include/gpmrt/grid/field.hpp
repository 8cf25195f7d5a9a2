#pragma once

#include <algorithm>
#include <cstddef>

#include "gpmrt/grid/grid.hpp"
#include "gpmrt/kernel/buffer.hpp"

namespace gpmrt::grid {

/// Several numbers for each owned and ghost cell of a rank. The planes take turns by rows or, in
/// three dimensions, by layers. A row's cell 0 starts a cache line, and its ends are padded for
/// whole vectors.
class Field {
 public:
  using Pages = kernel::Buffer::Pages;

  Field() = default;
  Field(const Grid& grid, int planes, Pages pages = Pages::huge);

  [[nodiscard]] int planes() const { return planes_; }
  [[nodiscard]] std::ptrdiff_t plane_stride() const { return plane_stride_; }
  [[nodiscard]] std::ptrdiff_t row_stride() const { return row_stride_; }
  /// The numbers of one plane's row, with its ghosts and padding.
  [[nodiscard]] std::ptrdiff_t row_length() const { return std::min(plane_stride_, row_stride_); }
  /// From one z to the next.
  [[nodiscard]] std::ptrdiff_t layer_stride() const { return layer_stride_; }
  /// Room for one row of each plane, at this field's plane stride.
  [[nodiscard]] kernel::Buffer spare_row() const { return kernel::Buffer(planes_ * plane_stride_); }
  /// The address of cell (0, y, z).
  [[nodiscard]] double* row(int plane, int y, int z) const {
    return origin_ + z * layer_stride_ + y * row_stride() + plane * plane_stride_;
  }
  [[nodiscard]] double* row(int plane, int y) const { return row(plane, y, 0); }
  [[nodiscard]] double* at(int plane, const Cell& cell) const {
    return row(plane, cell[1], cell[2]) + cell[0];
  }
  /// The numbers that one plane takes for a row of `cells`, with its ghosts and padding.
  static std::ptrdiff_t padded_row(int cells, int ghost_width);

 private:
  int planes_ = 0;
  std::ptrdiff_t plane_stride_ = 0;
  std::ptrdiff_t row_stride_ = 0;
  std::ptrdiff_t layer_stride_ = 0;
  kernel::Buffer buffer_;
  double* origin_ = nullptr;
};

/// Some consecutive planes of a field.
struct Planes {
  const Field* field = nullptr;
  int first = 0;
  int count = 0;

  Planes() = default;
  Planes(const Field& whole) : field(&whole), count(whole.planes()) {}  // NOLINT(*-explicit-*)
  Planes(const Field& whole, int from, int number) : field(&whole), first(from), count(number) {}

  [[nodiscard]] double* row(int plane, int y, int z) const {
    return field->row(first + plane, y, z);
  }
  [[nodiscard]] double* row(int plane, int y) const { return row(plane, y, 0); }
  [[nodiscard]] double* at(int plane, const Cell& cell) const {
    return field->at(first + plane, cell);
  }
  [[nodiscard]] Planes only(int plane) const { return {*field, first + plane, 1}; }

  /// Each moves the cells of `rect` to or from a dense array, and returns the position after them.
  double* pack(const Rect& rect, double* to) const;
  const double* unpack(const Rect& rect, const double* from) const;
  void copy_from(const Planes& source, const Rect& rect) const;
};

}  // namespace gpmrt::grid
