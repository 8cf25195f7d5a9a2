#pragma once

#include "gpmrt/kernel/buffer.hpp"
#include "solver/lb/row_update.hpp"
#include "solver/tiling.hpp"

namespace gpmrt::solver {

/// The collided rows around those that a sweep updates: three rows of a strip or, in three
/// dimensions, three layers of a band. Several of a band's short rows share one pitch.
class CollidedRing {
 public:
  CollidedRing(const Block& block, const RowUpdate& update)
      : first_(-block.grid.ghost_width()),
        steps_(block.grid.grown(Rect::from({}), 1)),
        rows_(steps_.depth() > 1 ? Tiling::tallest_band + 2 : 3) {
    constexpr int short_row = Tiling::widest_band + 3 * kernel::lanes;
    const int sharing = steps_.depth() > 1 ? kernel::row_pitch / short_row : 1;
    const std::size_t size = std::size_t{kernel::row_pitch} * update.collided_rows();
    for (int place = 0; place < place_count(); ++place) {
      starts_.push_back(place / sharing * size + place % sharing * std::size_t{short_row} +
                        kernel::lanes);
    }
    buffer_ = kernel::Buffer(starts_.back() + size);
  }

  /// From a cell to itself and its neighbours.
  [[nodiscard]] const Rect& steps() const { return steps_; }
  [[nodiscard]] int place_count() const { return static_cast<int>(rows_) * steps_.depth(); }
  /// Rows with the same place overwrite each other.
  [[nodiscard]] unsigned place(int y, int z) const {
    if (rows_ == 3) return static_cast<unsigned>(y - first_) % 3;
    return static_cast<unsigned>(z - first_) % 3 * rows_ +
           static_cast<unsigned>(y - first_) % (Tiling::tallest_band + 2);
  }
  /// Those of a row, at the strip's first cell.
  [[nodiscard]] double* row(int y, int z) const { return buffer_.data() + starts_[place(y, z)]; }
  /// From the cell `x` cells into the strip.
  [[nodiscard]] NearbyRows around(int y, int z, int x = 0) const {
    NearbyRows rows;
    rows.fill(row(y, z) + x);
    for (int dz = steps_.z0; dz < steps_.z1; ++dz) {
      for (int dy = steps_.y0; dy < steps_.y1; ++dy) {
        rows[nearby_row({0, dy, dz})] = row(y + dy, z + dz) + x;
      }
    }
    return rows;
  }

 private:
  int first_;
  Rect steps_;
  unsigned rows_;  ///< of a layer
  std::vector<std::size_t> starts_;
  kernel::Buffer buffer_;
};

}  // namespace gpmrt::solver
