#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "gpmrt/core/axes.hpp"

namespace gpmrt::grid {

/// The cells [x0, x1) by [y0, y1) by [z0, z1). A rank counts from its own first cell, so ghosts can
/// be negative. A *run* is one that lies in a single row.
struct Rect {
  int x0 = 0;
  int x1 = 0;
  int y0 = 0;
  int y1 = 0;
  int z0 = 0;
  int z1 = 1;

  /// `count` cells along each axis from `first`.
  static Rect from(const Cell& first, const Cell& count = {1, 1, 1}) {
    return Rect{0, count[0], 0, count[1], 0, count[2]}.shifted(first);
  }

  [[nodiscard]] int width() const { return x1 - x0; }
  [[nodiscard]] int height() const { return y1 - y0; }
  [[nodiscard]] int depth() const { return z1 - z0; }
  [[nodiscard]] Cell first() const { return {x0, y0, z0}; }
  [[nodiscard]] Cell beyond() const { return {x1, y1, z1}; }
  [[nodiscard]] Cell counts() const { return {width(), height(), depth()}; }
  [[nodiscard]] bool empty() const { return x1 <= x0 || y1 <= y0 || z1 <= z0; }
  [[nodiscard]] std::size_t size() const {
    return empty() ? 0 : static_cast<std::size_t>(width()) * height() * depth();
  }
  [[nodiscard]] bool contains(const Cell& cell) const {
    const auto [x, y, z] = cell;
    return x >= x0 && x < x1 && y >= y0 && y < y1 && z >= z0 && z < z1;
  }
  [[nodiscard]] bool contains(int x, int y) const { return contains({x, y, 0}); }

  /// The place of a row among its rows, and of a cell among its cells, with z slowest.
  [[nodiscard]] std::size_t row_number(int y, int z) const {
    return static_cast<std::size_t>(z - z0) * height() + (y - y0);
  }
  [[nodiscard]] std::size_t cell_number(const Cell& cell) const {
    return row_number(cell[1], cell[2]) * width() + (cell[0] - x0);
  }
  [[nodiscard]] std::size_t row_count() const { return empty() ? 0 : row_number(y0, z1); }

  [[nodiscard]] Rect grown(int dx, int dy, int dz) const {
    return {x0 - dx, x1 + dx, y0 - dy, y1 + dy, z0 - dz, z1 + dz};
  }
  [[nodiscard]] Rect grown(int dx, int dy) const { return grown(dx, dy, 0); }
  [[nodiscard]] Rect shifted(const Cell& by) const {
    return {x0 + by[0], x1 + by[0], y0 + by[1], y1 + by[1], z0 + by[2], z1 + by[2]};
  }
  [[nodiscard]] Rect shifted(int dx, int dy) const { return shifted({dx, dy, 0}); }
  /// The same with the range [from, to) along `axis`.
  [[nodiscard]] Rect with(int axis, int from, int to) const {
    if (axis == 0) return {from, to, y0, y1, z0, z1};
    return axis == 1 ? Rect{x0, x1, from, to, z0, z1} : Rect{x0, x1, y0, y1, from, to};
  }
  [[nodiscard]] Rect row(int y, int z) const { return {x0, x1, y, y + 1, z, z + 1}; }
  [[nodiscard]] Rect operator&(const Rect& other) const {
    return {std::max(x0, other.x0), std::min(x1, other.x1), std::max(y0, other.y0),
            std::min(y1, other.y1), std::max(z0, other.z0), std::min(z1, other.z1)};
  }
  bool operator==(const Rect&) const = default;
  /// For programs that know two dimensions, it unpacks as `[x0, x1, y0, y1]`.
  template <std::size_t k>
  [[nodiscard]] const int& get() const {
    return std::get<k>(std::tie(x0, x1, y0, y1));
  }
  template <std::size_t k>
  [[nodiscard]] int& get() {
    return std::get<k>(std::tie(x0, x1, y0, y1));
  }

  /// Calls `visit(run)` for each row, with z slowest.
  template <class Visit>
  void for_each_row(const Visit& visit) const {
    for (int z = z0; z < z1 && x0 < x1; ++z) {
      for (int y = y0; y < y1; ++y) visit(row(y, z));
    }
  }
  template <class Visit>
  void for_each_cell(const Visit& visit) const {
    for_each_row([&](const Rect& run) {
      for (int x = x0; x < x1; ++x) visit(Cell{x, run.y0, run.z0});
    });
  }
};

/// The six boxes that `outer` has around `inner`, without the empty ones.
inline std::vector<Rect> frame(const Rect& outer, const Rect& inner) {
  std::vector<Rect> pieces;
  Rect covered = inner;
  for (int axis = 0; axis < 3; ++axis) {
    pieces.push_back(covered.with(axis, outer.first()[axis], inner.first()[axis]));
    pieces.push_back(covered.with(axis, inner.beyond()[axis], outer.beyond()[axis]));
    covered = covered.with(axis, outer.first()[axis], outer.beyond()[axis]);
  }
  std::erase_if(pieces, [](const Rect& piece) { return piece.empty(); });
  return pieces;
}

}  // namespace gpmrt::grid

template <>
struct std::tuple_size<gpmrt::grid::Rect> : std::integral_constant<std::size_t, 4> {};

template <std::size_t k>
struct std::tuple_element<k, gpmrt::grid::Rect> {
  using type = int;
};
