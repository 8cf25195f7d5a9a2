#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace gpmrt::grid {

/// The cells [x0, x1) by [y0, y1). A rank counts from its own first cell, so ghosts can be
/// negative.
struct Rect {
  int x0 = 0;
  int x1 = 0;
  int y0 = 0;
  int y1 = 0;

  [[nodiscard]] int width() const { return x1 - x0; }
  [[nodiscard]] int height() const { return y1 - y0; }
  [[nodiscard]] bool empty() const { return x1 <= x0 || y1 <= y0; }
  [[nodiscard]] std::size_t size() const {
    return empty() ? 0 : static_cast<std::size_t>(width()) * height();
  }
  [[nodiscard]] bool contains(int x, int y) const { return x >= x0 && x < x1 && y >= y0 && y < y1; }
  [[nodiscard]] Rect grown(int dx, int dy) const { return {x0 - dx, x1 + dx, y0 - dy, y1 + dy}; }
  [[nodiscard]] Rect shifted(int dx, int dy) const { return {x0 + dx, x1 + dx, y0 + dy, y1 + dy}; }
  [[nodiscard]] Rect operator&(const Rect& other) const {
    return {std::max(x0, other.x0), std::min(x1, other.x1), std::max(y0, other.y0),
            std::min(y1, other.y1)};
  }
  bool operator==(const Rect&) const = default;
};

/// The four rectangles that `outer` has around `inner`, without the empty ones.
inline std::vector<Rect> frame(const Rect& outer, const Rect& inner) {
  std::vector<Rect> pieces{{outer.x0, inner.x0, inner.y0, inner.y1},
                           {inner.x1, outer.x1, inner.y0, inner.y1},
                           {outer.x0, outer.x1, outer.y0, inner.y0},
                           {outer.x0, outer.x1, inner.y1, outer.y1}};
  std::erase_if(pieces, [](const Rect& piece) { return piece.empty(); });
  return pieces;
}

}  // namespace gpmrt::grid
