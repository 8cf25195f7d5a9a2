#pragma once

#include "gpmrt/kernel/buffer.hpp"
#include "solver/row_update.hpp"

namespace gpmrt::solver {

/// The collided rows for three consecutive rows of a strip.
class CollidedRing {
 public:
  CollidedRing(const Block& block, const RowUpdate& update)
      : first_row_(-block.grid.ghost_width()),
        spread_(block.problem.domain.dimensions - 1),
        turn_size_(std::size_t{kernel::row_pitch} * update.collided_rows()),
        buffer_(3 * turn_size_) {}

  /// How many rows away a cell's neighbours are: 0 in one dimension.
  [[nodiscard]] int spread() const { return spread_; }
  /// Those of row y, at the strip's first cell.
  [[nodiscard]] double* row(int y) const {
    return buffer_.data() + static_cast<unsigned>(y - first_row_) % 3 * turn_size_ + kernel::lanes;
  }
  [[nodiscard]] kernel::PopulationRows around(int y) const {
    return {row(y - spread_), row(y), row(y + spread_)};
  }

 private:
  int first_row_;
  int spread_;
  std::size_t turn_size_;
  kernel::Buffer buffer_;
};

}  // namespace gpmrt::solver
