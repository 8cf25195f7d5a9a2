#pragma once

#include "gpmrt/grid/field.hpp"
#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::solver {

/// What a sweep up a strip prefetches. Of the steps that are fused, the first brings a tile into
/// the cache. The later ones lag to the left, and lack only the cells at that end.
class Lookahead {
 public:
  /// `fused` is the step's place among those that are taken together.
  explicit Lookahead(int fused) : is_first_(fused == 0) {}

  /// The offset that a kernel prefetches at, `further` rows beyond the least that helps. Memory
  /// takes longer to answer than a narrow row takes to update.
  [[nodiscard]] std::ptrdiff_t offset(const grid::Field& field, const grid::Rect& row,
                                      int further = 0) const {
    return is_first_ ? ((row.width() < 200 ? 2 : 1) + further) * field.row_stride() : 0;
  }

  /// The same for a kernel that takes in each row of `rows` once, layer by layer. A long row is
  /// best fetched along itself.
  [[nodiscard]] std::ptrdiff_t offset_in(const grid::Field& field, const grid::Rect& rows,
                                         const grid::Rect& row) const {
    if (is_first_ && row.width() > 1024) return std::ptrdiff_t{4} * kernel::lanes;
    const std::ptrdiff_t ahead = offset(field, row);
    const bool wraps = rows.depth() > 1 && ahead >= (rows.y1 - row.y0) * field.row_stride();
    return wraps ? ahead + field.layer_stride() - rows.height() * field.row_stride() : ahead;
  }

  /// Prefetches what portable kernels do not: the groups at and beyond the ends, two rows up.
  [[gnu::always_inline]] void prefetch_ends(const grid::Field& field, const grid::Rect& row) const {
    const double* first = field.row(0, row.y0 + 2, row.z0) + row.x0;
    const int other = is_first_ ? row.width() : 0;
    for (int k = 0; k < field.planes(); ++k, first += field.plane_stride()) {
      __builtin_prefetch(first - kernel::lanes, 0, 2);
      __builtin_prefetch(first + other, 0, 2);
    }
  }

 private:
  bool is_first_;
};

}  // namespace gpmrt::solver
