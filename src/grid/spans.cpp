#include "gpmrt/grid/spans.hpp"

namespace gpmrt::grid {

Spans Spans::dilated(int layers, const Rect& bounds) const {
  Spans result(bounds);
  for (int y = bounds.y0; y < bounds.y1; ++y) {
    Row near;
    for_each(Rect{bounds.x0, bounds.x1, y, y + 1}.grown(layers, layers), [&](const Rect& run) {
      near.push_back({std::max(run.x0 - layers, bounds.x0), std::min(run.x1 + layers, bounds.x1)});
    });
    std::sort(near.begin(), near.end());
    Row& row = result.rows_[y - bounds.y0];
    row.clear();
    for (const Run& run : near) append(row, run);
  }
  return result;
}

Spans Spans::bridged(int gap) const {
  Spans result = *this;
  for (Row& row : result.rows_) row.clear();
  for_each(bounds_, [&](const Rect& run) {
    Row& row = result.rows_[run.y0 - bounds_.y0];
    const bool is_close = !row.empty() && run.x0 - row.back().end <= gap;
    append(row, {is_close ? row.back().end : run.x0, run.x1});
  });
  return result;
}

Spans Spans::without(const Spans& other) const {
  Spans result = *this;
  for (Row& row : result.rows_) row.clear();
  for_each(bounds_, [&](const Rect& run) {
    Row& row = result.rows_[run.y0 - bounds_.y0];
    int from = run.x0;
    other.for_each(run, [&](const Rect& hole) {
      append(row, {from, hole.x0});
      from = hole.x1;
    });
    append(row, {from, run.x1});
  });
  return result;
}

std::vector<Rect> Spans::rects() const {
  std::vector<Rect> result;
  for (int first = 0, next = 0; first < bounds_.height(); first = next) {
    while (next < bounds_.height() && rows_[next] == rows_[first]) ++next;
    for (const Run& run : rows_[first]) {
      result.push_back({run.begin, run.end, bounds_.y0 + first, bounds_.y0 + next});
    }
  }
  return result;
}

std::size_t Spans::count(const Rect& rect) const {
  std::size_t cells = 0;
  for_each(rect, [&](const Rect& run) { cells += run.size(); });
  return cells;
}

}  // namespace gpmrt::grid
