#include "solver/boundary/crossings.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "gpmrt/formula/algebra.hpp"
#include "solver/block.hpp"
#include "solver/boundary/solid_cells.hpp"

namespace gpmrt::solver {
namespace {

using model::Shape;
using model::Velocity;

Shape::Place centre_of(const Block& block, const Cell& cell) {
  const Position centre = block.centre(cell);
  Shape::Place place(centre.begin(), centre.end());
  for (int k = 0; k < block.maps().planes(); ++k) place.push_back(*block.maps().at(k, cell));
  return place;
}

/// Datasets are linear along a link, so a sum of them is negative only where it is at an end.
bool is_linear_in_maps(const model::Surface& obstacle) {
  return !obstacle.mesh &&
         std::ranges::all_of(formula::linear_form({&obstacle.inside, 1}).atoms, [](Expr atom) {
           return atom.is_variable() && atom.depends_on(formula::on_map);
         });
}

int axes_crossed(const Velocity& e) { return std::abs(e[0]) + std::abs(e[1]) + std::abs(e[2]); }

Velocity reversed(const Velocity& e) { return {-e[0], -e[1], -e[2]}; }

std::vector<Velocity> links_of_a_cell(int dimensions) {
  std::vector<Velocity> links;
  const Rect around = Rect::from({}).grown(1, dimensions > 1 ? 1 : 0, dimensions > 2 ? 1 : 0);
  around.for_each_cell([&](const Cell& cell) {
    const Velocity e{cell[0], cell[1], cell[2]};
    if (axes_crossed(e) == 1 || axes_crossed(e) == 2) links.push_back(e);
  });
  return links;
}

}  // namespace

Crossings::Crossings(const Block& block)
    : known_(block.grid.within_domain(block.grid.ghost_width())),
      links_(links_of_a_cell(block.problem.domain.dimensions)),
      bars_an_axis_(block.problem.surfaces.size()) {
  std::vector<Shape> shapes;
  for (int k = block.problem.first_obstacle(); k < std::ssize(block.problem.surfaces); ++k) {
    shapes.emplace_back(block.problem.surfaces[k]);
    if (is_linear_in_maps(block.problem.surfaces[k])) continue;
    for_each_piece(block, shapes.back(), 1, &Shape::may_have_wall,
                   [&](Shape& near, const Rect& one) {
                     if (block.is_fluid(one.first())) search_cell(block, k, near, one.first());
                   });
  }
  sort_found();
  close_pinches(block, shapes);
  sort_found();
  if (found_.empty()) return;
  cells_ =
      grid::Spans(known_, [&](const Cell& cell) { return has_any_[known_.cell_number(cell)]; });
}

void Crossings::search_cell(const Block& block, int obstacle, Shape& shape, const Cell& cell) {
  const Shape::Place centre = centre_of(block, cell);
  Shape::Place middle = centre;
  for (const Velocity& e : links_) {
    const Cell next = moved(cell, e);
    for (int axis = 0; axis < 3; ++axis) {
      middle[axis] = centre[axis] + e[axis] * block.problem.domain.dx / 2;
    }
    for (int k = 0; k < block.maps().planes(); ++k) {
      middle[3 + k] =
          (centre[3 + k] + *block.maps().at(k, known_.contains(next) ? next : cell)) / 2;
    }
    const std::optional<double> share = shape.solid_between(centre, middle);
    if (!share) continue;
    add(cell, e, {obstacle, *share / 2});
    if (block.is_fluid(next)) add(next, reversed(e), {obstacle, 1 - *share / 2});
    if (axes_crossed(e) == 1) bars_an_axis_[obstacle] = true;
  }
}

/// Two solid cells that share only an edge close the diagonal through it, if both are solid right
/// up to that edge. A dataset has its cell's value there, so a chain of pixels is a wall.
void Crossings::close_pinches(const Block& block, std::vector<Shape>& shapes) {
  const double reach = 0.499 * block.problem.domain.dx;
  const auto fills_corner = [&](const Cell& cell, const Velocity& e) {
    Shape::Place corner = centre_of(block, cell);
    for (int axis = 0; axis < 3; ++axis) corner[axis] += e[axis] * reach;
    return shapes[block.obstacle_at(cell) - block.problem.first_obstacle()].is_solid(corner);
  };
  const auto close = [&](const Cell& solid, const Velocity& aside, const Velocity& up) {
    const Cell first = moved(solid, aside);
    if (!block.is_fluid(first) || block.is_fluid(moved(first, up))) return;
    const Velocity link = moved(up, aside, -1);
    const Velocity across = moved(up, aside);
    if (along(first, link) || !fills_corner(solid, across) ||
        !fills_corner(moved(solid, across), reversed(across))) {
      return;
    }
    const Crossing pinch{block.obstacle_at(solid), 0.5};
    add(first, link, pinch);
    add(moved(solid, up), reversed(link), pinch);
  };
  // The two fluid cells are beside the lower solid one and above it.
  block.solid().for_each(known_, [&](const Rect& run) {
    run.for_each_cell([&](const Cell& solid) {
      for (int upper = 1; upper < block.problem.domain.dimensions; ++upper) {
        Velocity up{};
        up[upper] = 1;
        if (!block.is_fluid(moved(solid, up))) continue;
        for (int side = 0; side < 2 * upper; ++side) {
          Velocity aside{};
          aside[side / 2] = side % 2 == 0 ? -1 : 1;
          close(solid, aside, up);
        }
      }
    });
  });
}

void Crossings::add(const Cell& cell, const Velocity& e, const Crossing& crossing) {
  has_any_.resize(known_.size());
  has_any_[known_.cell_number(cell)] = true;
  added_.push_back({key(cell, e), crossing});
}

void Crossings::sort_found() {
  if (added_.empty()) return;
  found_.insert(found_.end(), added_.begin(), added_.end());
  std::vector<Found>().swap(added_);
  std::ranges::stable_sort(found_, [](const Found& a, const Found& b) {
    return a.key != b.key ? a.key < b.key : a.crossing.solid_at < b.crossing.solid_at;
  });
  const auto is_same = [](const Found& a, const Found& b) { return a.key == b.key; };
  found_.erase(std::unique(found_.begin(), found_.end(), is_same), found_.end());
  row_starts_.assign(known_.row_count() + 1, 0);
  for (const Found& found : found_) ++row_starts_[found.key / 27 / known_.width() + 1];
  std::partial_sum(row_starts_.begin(), row_starts_.end(), row_starts_.begin());
}

std::optional<Crossings::Crossing> Crossings::along(const Cell& cell, const Velocity& e) const {
  if (found_.empty() || !has_any_[known_.cell_number(cell)]) return std::nullopt;
  const std::size_t* start = &row_starts_[known_.row_number(cell[1], cell[2])];
  const std::span row(found_.data() + start[0], found_.data() + start[1]);
  const std::size_t wanted = key(cell, e);
  const auto entry = std::ranges::lower_bound(row, wanted, {}, &Found::key);
  return entry == row.end() || entry->key != wanted ? std::nullopt : std::optional(entry->crossing);
}

bool Crossings::bars_an_axis(int obstacle) const {
  return !bars_an_axis_.empty() && bars_an_axis_[obstacle];
}

}  // namespace gpmrt::solver
