#include "solver/boundary/crossings.hpp"

#include <algorithm>
#include <cmath>

#include "gpmrt/formula/algebra.hpp"
#include "solver/block.hpp"

namespace gpmrt::solver {
namespace {

using model::Shape;

Shape::Place centre_of(const Block& block, int x, int y) {
  Shape::Place place{block.centres(0)[x], block.centres(1)[y]};
  for (int k = 0; k < block.maps().planes(); ++k) place.push_back(block.maps().row(k, y)[x]);
  return place;
}

/// Datasets are linear along a link, so a sum of them is negative only where it is at an end.
bool is_linear_in_maps(Expr inside) {
  return std::ranges::all_of(formula::linear_form({&inside, 1}).atoms, [](Expr atom) {
    return atom.is_variable() && atom.depends_on(formula::on_map);
  });
}

/// All that x, y and the maps reach in some cells. The maps are left open in a large box.
Shape::Box box_around(const Block& block, const Rect& cells, const Rect& known) {
  constexpr std::size_t most_cells = 4096;
  const double half = block.problem.domain.dx / 2;
  const auto [left, right] =
      std::minmax_element(block.centres(0) + cells.x0, block.centres(0) + cells.x1);
  const auto [bottom, top] =
      std::minmax_element(block.centres(1) + cells.y0, block.centres(1) + cells.y1);
  Shape::Box box{{*left - half, *right + half}, {*bottom - half, *top + half}};
  box.resize(2 + block.maps().planes(), {-HUGE_VAL, HUGE_VAL});
  const Rect read = cells.grown(1, 1) & known;
  for (int k = 0; k < block.maps().planes() && cells.size() <= most_cells; ++k) {
    auto& [low, high] = box[2 + k] = {HUGE_VAL, -HUGE_VAL};
    for (int y = read.y0; y < read.y1; ++y) {
      for (const double value : std::span(block.maps().row(k, y) + read.x0, read.width())) {
        low = std::min(low, value);
        high = std::max(high, value);
      }
    }
  }
  return box;
}

}  // namespace

Crossings::Crossings(const Block& block)
    : known_(block.grid.within_domain(block.grid.ghost_width())),
      bars_an_axis_(block.problem.surfaces.size()) {
  std::vector<Shape> shapes;
  for (int k = model::side_count; k < std::ssize(block.problem.surfaces); ++k) {
    const Expr inside = block.problem.surfaces[k].inside;
    shapes.emplace_back(inside);
    if (!is_linear_in_maps(inside)) search(block, k, shapes.back(), known_);
  }
  close_pinches(block, shapes);
  if (found_.empty()) return;
  cells_ = grid::Spans(known_, [&](int x, int y) { return has_any_[cell_number(x, y)]; });
}

void Crossings::search(const Block& block, int obstacle, Shape& shape, const Rect& cells) {
  std::vector<Rect> pending{cells};
  while (!pending.empty()) {
    const Rect rect = pending.back();
    pending.pop_back();
    if (!shape.may_have_wall(box_around(block, rect, known_))) continue;
    if (rect.size() == 1) {
      if (block.is_fluid(rect.x0, rect.y0)) search_cell(block, obstacle, shape, rect.x0, rect.y0);
    } else if (rect.width() > rect.height()) {
      const int middle = rect.x0 + rect.width() / 2;
      pending.push_back({rect.x0, middle, rect.y0, rect.y1});
      pending.push_back({middle, rect.x1, rect.y0, rect.y1});
    } else {
      const int middle = rect.y0 + rect.height() / 2;
      pending.push_back({rect.x0, rect.x1, rect.y0, middle});
      pending.push_back({rect.x0, rect.x1, middle, rect.y1});
    }
  }
}

void Crossings::search_cell(const Block& block, int obstacle, Shape& shape, int x, int y) {
  const model::Domain& domain = block.problem.domain;
  const Shape::Place centre = centre_of(block, x, y);
  for (int ey = 1 - domain.dimensions; ey < domain.dimensions; ++ey) {
    for (int ex = -1; ex <= 1; ++ex) {
      if (ex == 0 && ey == 0) continue;
      Shape::Place middle =
          known_.contains(x + ex, y + ey) ? centre_of(block, x + ex, y + ey) : centre;
      for (std::size_t k = 2; k < middle.size(); ++k) middle[k] = (centre[k] + middle[k]) / 2;
      middle[0] = centre[0] + ex * domain.dx / 2;
      middle[1] = centre[1] + ey * domain.dx / 2;
      const std::optional<double> share = shape.solid_between(centre, middle);
      if (!share) continue;
      add(x, y, {ex, ey}, {obstacle, *share / 2});
      if (block.is_fluid(x + ex, y + ey)) {
        add(x + ex, y + ey, {-ex, -ey}, {obstacle, 1 - *share / 2});
      }
      if (ex == 0 || ey == 0) bars_an_axis_[obstacle] = true;
    }
  }
}

/// Two solid cells that share only a corner close the diagonal through it, if both are solid right
/// up to that corner. A dataset has its cell's value there, so a chain of pixels is a wall.
void Crossings::close_pinches(const Block& block, std::vector<Shape>& shapes) {
  const double reach = 0.499 * block.problem.domain.dx;
  const auto fills_corner = [&](int x, int y, int ex, int ey) {
    Shape::Place corner = centre_of(block, x, y);
    corner[0] += ex * reach;
    corner[1] += ey * reach;
    return shapes[block.obstacle_at(x, y) - model::side_count].is_solid(corner);
  };
  // The two fluid cells are beside the lower solid one and above it, so it ends a run.
  block.solid().for_each(known_, [&](const Rect& run) {
    const int y = run.y0;
    for (const auto& [x, ex] : {std::pair(run.x0, -1), std::pair(run.x1 - 1, 1)}) {
      if (!block.is_fluid(x + ex, y) || !block.is_fluid(x, y + 1) ||
          block.is_fluid(x + ex, y + 1) || along(x + ex, y, {-ex, 1}) ||
          !fills_corner(x, y, ex, 1) || !fills_corner(x + ex, y + 1, -ex, -1)) {
        continue;
      }
      const Crossing pinch{block.obstacle_at(x, y), 0.5};
      add(x + ex, y, {-ex, 1}, pinch);
      add(x, y + 1, {ex, -1}, pinch);
    }
  });
}

void Crossings::add(int x, int y, const model::Velocity& e, const Crossing& crossing) {
  has_any_.resize(known_.size());
  has_any_[cell_number(x, y)] = true;
  Crossing& kept = found_.try_emplace(key(x, y, e), crossing).first->second;
  if (crossing.solid_at < kept.solid_at) kept = crossing;
}

std::optional<Crossings::Crossing> Crossings::along(int x, int y, const model::Velocity& e) const {
  if (found_.empty() || !has_any_[cell_number(x, y)]) return std::nullopt;
  const auto entry = found_.find(key(x, y, e));
  return entry == found_.end() ? std::nullopt : std::optional(entry->second);
}

bool Crossings::bars_an_axis(int obstacle) const {
  return !bars_an_axis_.empty() && bars_an_axis_[obstacle];
}

}  // namespace gpmrt::solver
