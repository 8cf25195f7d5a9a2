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
  /// The cells of `bounds` for which `member(cell)` holds, or else `member(x, y)`.
  template <class Member>
  Spans(const Rect& bounds, const Member& member) : bounds_(bounds), rows_(bounds.row_count()) {
    bounds.for_each_row([&](const Rect& run) {
      Row& row = row_of(run);
      for (int x = run.x0; x < run.x1; ++x) {
        if constexpr (std::is_invocable_v<Member, int, int>) {
          if (member(x, run.y0)) append(row, {x, x + 1});
        } else {
          if (member(Cell{x, run.y0, run.z0})) append(row, {x, x + 1});
        }
      }
    });
  }
  explicit Spans(const Rect& whole)
      : bounds_(whole), rows_(whole.row_count(), {{whole.x0, whole.x1}}) {}

  /// Calls `visit(Rect)` for each run's part in `rect`, row by row.
  template <class Visit>
  void for_each(const Rect& rect, const Visit& visit) const {
    (rect & bounds_).for_each_row([&](const Rect& line) {
      const Row& row = rows_[bounds_.row_number(line.y0, line.z0)];
      auto run = std::ranges::upper_bound(row, rect.x0, {}, &Run::end);
      for (; run != row.end() && run->begin < rect.x1; ++run) {
        visit(line.with(0, std::max(run->begin, rect.x0), std::min(run->end, rect.x1)));
      }
    });
  }

  /// The cells of `bounds` that lie within `layers` cells of this set, diagonals included.
  [[nodiscard]] Spans dilated(int layers, const Rect& bounds) const;
  /// The same cells, and those of every gap in a row that is at most `gap` cells long.
  [[nodiscard]] Spans bridged(int gap) const;
  [[nodiscard]] Spans without(const Spans& other) const;
  /// The same cells, with equal consecutive rows and layers joined.
  [[nodiscard]] std::vector<Rect> rects() const;
  [[nodiscard]] std::size_t count(const Rect& rect) const;

 private:
  struct Run {
    int begin;
    int end;
    auto operator<=>(const Run&) const = default;
  };
  using Row = std::vector<Run>;

  Row& row_of(const Rect& run) { return rows_[bounds_.row_number(run.y0, run.z0)]; }
  static void append(Row& row, const Run& run) {
    if (run.end <= run.begin) return;
    if (row.empty() || row.back().end < run.begin) row.push_back(run);
    row.back().end = std::max(row.back().end, run.end);
  }

  Rect bounds_;
  std::vector<Row> rows_;
};

}  // namespace gpmrt::grid
