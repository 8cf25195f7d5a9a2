#include "gpmrt/grid/field.hpp"

#include <algorithm>

#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::grid {
namespace {

/// Columns of ghosts are a cell or two wide, where calling memmove would cost more than the copy.
void copy_cells(const double* from, int count, double* to) {
  if (count == 1) {
    *to = *from;
  } else {
    std::copy_n(from, count, to);
  }
}

}  // namespace

// Kernels run over a row's ends by up to a group, which two rows can share. An odd number of cache
// lines keeps the planes of one cell in different cache sets.
std::ptrdiff_t Field::padded_row(int cells, int ghost_width) {
  using kernel::lanes;
  return (kernel::round_up(ghost_width) + kernel::round_up(cells + ghost_width) + lanes) | lanes;
}

Field::Field(const Grid& grid, int planes, Pages pages) : planes_(planes) {
  const Rect cells = grid.grown(grid.owned(), grid.ghost_width());
  const std::ptrdiff_t row = padded_row(grid.owned().width(), grid.ghost_width());
  if (cells.depth() == 1) {
    plane_stride_ = row;
    row_stride_ = row * planes;
    layer_stride_ = row_stride_ * cells.height();
  } else {  // Rows are short here, and the processor fetches long runs best.
    row_stride_ = row;
    plane_stride_ = (row * cells.height()) | kernel::lanes;
    layer_stride_ = plane_stride_ * planes;
  }
  const auto count =
      static_cast<std::size_t>(layer_stride_) * cells.depth() + 2 * std::size_t{kernel::lanes};
  constexpr std::size_t huge_page = (2 << 20) / sizeof(double);
  buffer_ = kernel::Buffer(count, count < huge_page ? Pages::small : pages);
  origin_ = buffer_.data() - cells.z0 * layer_stride_ - cells.y0 * row_stride() +
            kernel::round_up(-cells.x0) + kernel::lanes;
}

double* Planes::pack(const Rect& rect, double* to) const {
  rect.for_each_row([&](const Rect& run) {
    for (int k = 0; k < count; ++k, to += run.width()) {
      copy_cells(at(k, run.first()), run.width(), to);
    }
  });
  return to;
}

const double* Planes::unpack(const Rect& rect, const double* from) const {
  rect.for_each_row([&](const Rect& run) {
    for (int k = 0; k < count; ++k, from += run.width()) {
      copy_cells(from, run.width(), at(k, run.first()));
    }
  });
  return from;
}

void Planes::copy_from(const Planes& source, const Rect& rect) const {
  rect.for_each_row([&](const Rect& run) {
    for (int k = 0; k < count; ++k) {
      copy_cells(source.at(k, run.first()), run.width(), at(k, run.first()));
    }
  });
}

}  // namespace gpmrt::grid
