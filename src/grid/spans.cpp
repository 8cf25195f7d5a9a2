#include "gpmrt/grid/spans.hpp"

#include <span>

namespace gpmrt::grid {

Spans Spans::dilated(int layers, const Rect& bounds) const {
  Spans result(bounds);
  Row near;
  bounds.for_each_row([&](const Rect& line) {
    near.clear();
    for_each(line.grown(layers, layers, layers), [&](const Rect& run) {
      near.push_back({std::max(run.x0 - layers, bounds.x0), std::min(run.x1 + layers, bounds.x1)});
    });
    std::sort(near.begin(), near.end());
    Row& row = result.row_of(line);
    row.clear();
    for (const Run& run : near) append(row, run);
  });
  return result;
}

Spans Spans::bridged(int gap) const {
  Spans result = *this;
  for (Row& row : result.rows_) row.clear();
  for_each(bounds_, [&](const Rect& run) {
    Row& row = result.row_of(run);
    const bool is_close = !row.empty() && run.x0 - row.back().end <= gap;
    append(row, {is_close ? row.back().end : run.x0, run.x1});
  });
  return result;
}

Spans Spans::without(const Spans& other) const {
  Spans result = *this;
  for (Row& row : result.rows_) row.clear();
  for_each(bounds_, [&](const Rect& run) {
    Row& row = result.row_of(run);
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
  if (rows_.empty()) return result;
  const int height = bounds_.height();
  const auto layer = [&](int z) {
    return std::span(rows_).subspan(bounds_.row_number(bounds_.y0, z), height);
  };
  for (int z0 = bounds_.z0, z1 = z0; z0 < bounds_.z1; z0 = z1) {
    const std::span<const Row> rows = layer(z0);
    while (z1 < bounds_.z1 && std::ranges::equal(layer(z1), rows)) ++z1;
    for (int first = 0, next = 0; first < height; first = next) {
      while (next < height && rows[next] == rows[first]) ++next;
      for (const Run& run : rows[first]) {
        result.push_back({run.begin, run.end, bounds_.y0 + first, bounds_.y0 + next, z0, z1});
      }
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
