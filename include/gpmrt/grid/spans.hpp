#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "gpmrt/grid/rect.hpp"

namespace gpmrt::grid {

/// A set of cells, as runs along each row.
class Spans {
 public:
  Spans() = default;
  /// The cells of `bounds` for which `member(x, y)` holds.
  template <class Member>
  Spans(const Rect& bounds, const Member& member) : bounds_(bounds), rows_(bounds.height()) {
    for (int y = bounds.y0; y < bounds.y1; ++y) {
      for (int x = bounds.x0; x < bounds.x1; ++x) {
        if (member(x, y)) append(rows_[y - bounds.y0], {x, x + 1});
      }
    }
  }
  explicit Spans(const Rect& whole)
      : bounds_(whole), rows_(whole.height(), {{whole.x0, whole.x1}}) {}

  /// Calls `visit(Rect)` for each run's part in `rect`, row by row.
  template <class Visit>
  void for_each(const Rect& rect, const Visit& visit) const {
    for (int y = std::max(rect.y0, bounds_.y0); y < std::min(rect.y1, bounds_.y1); ++y) {
      const Row& row = rows_[y - bounds_.y0];
      auto run = std::ranges::upper_bound(row, rect.x0, {}, &Run::end);
      for (; run != row.end() && run->begin < rect.x1; ++run) {
        visit(Rect{std::max(run->begin, rect.x0), std::min(run->end, rect.x1), y, y + 1});
      }
    }
  }

  /// The cells of `bounds` that lie within `layers` cells of this set, diagonals included.
  [[nodiscard]] Spans dilated(int layers, const Rect& bounds) const;
  /// The same cells, and those of every gap in a row that is at most `gap` cells long.
  [[nodiscard]] Spans bridged(int gap) const;
  [[nodiscard]] Spans without(const Spans& other) const;
  /// The same cells, with equal consecutive rows joined.
  [[nodiscard]] std::vector<Rect> rects() const;
  [[nodiscard]] std::size_t count(const Rect& rect) const;

 private:
  struct Run {
    int begin;
    int end;
    auto operator<=>(const Run&) const = default;
  };
  using Row = std::vector<Run>;

  static void append(Row& row, const Run& run) {
    if (run.end <= run.begin) return;
    if (row.empty() || row.back().end < run.begin) row.push_back(run);
    row.back().end = std::max(row.back().end, run.end);
  }

  Rect bounds_;
  std::vector<Row> rows_;
};

}  // namespace gpmrt::grid
