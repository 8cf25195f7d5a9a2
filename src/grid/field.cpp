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

Field::Field(const Grid& grid, int planes, Pages pages) : planes_(planes) {
  using kernel::lanes;
  const Rect cells = grid.grown(grid.owned(), grid.ghost_width());
  // Kernels run over a row's ends by up to a group. An odd number of cache lines keeps the
  // planes of one cell in different cache sets.
  const int before = kernel::round_up(-cells.x0) + lanes;
  plane_stride_ = (before + kernel::round_up(cells.x1) + lanes) | lanes;
  const auto count = static_cast<std::size_t>(row_stride()) * cells.height();
  constexpr std::size_t huge_page = (2 << 20) / sizeof(double);
  buffer_ = kernel::Buffer(count, count < huge_page ? Pages::small : pages);
  origin_ = buffer_.data() - cells.y0 * row_stride() + before;
}

double* Planes::pack(const Rect& rect, double* to) const {
  for (int y = rect.y0; y < rect.y1; ++y) {
    for (int k = 0; k < count; ++k, to += rect.width()) {
      copy_cells(row(k, y) + rect.x0, rect.width(), to);
    }
  }
  return to;
}

const double* Planes::unpack(const Rect& rect, const double* from) const {
  for (int y = rect.y0; y < rect.y1; ++y) {
    for (int k = 0; k < count; ++k, from += rect.width()) {
      copy_cells(from, rect.width(), row(k, y) + rect.x0);
    }
  }
  return from;
}

void Planes::copy_from(const Planes& source, const Rect& rect) const {
  if (rect.empty()) return;
  for (int y = rect.y0; y < rect.y1; ++y) {
    for (int k = 0; k < count; ++k) {
      copy_cells(source.row(k, y) + rect.x0, rect.width(), row(k, y) + rect.x0);
    }
  }
}

}  // namespace gpmrt::grid
