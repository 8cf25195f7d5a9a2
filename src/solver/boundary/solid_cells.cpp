#include "solver/boundary/solid_cells.hpp"

#include <cmath>

#include "model/mesh.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::solver {
namespace {

using model::Shape;

/// Cut where ghosts wrap round a periodic side, so that the coordinates rise through each piece.
std::vector<Rect> unwrapped_pieces(const Block& block, const Rect& known) {
  std::vector<Rect> pieces{known};
  for (int axis = 0; axis < block.problem.domain.dimensions; ++axis) {
    const double* centres = block.centres(axis);
    const int end = known.beyond()[axis];
    for (const Rect& whole : std::exchange(pieces, {})) {
      for (int first = known.first()[axis], next = first + 1; first < end; ++next) {
        if (next < end && centres[next] > centres[next - 1]) continue;
        pieces.push_back(whole.with(axis, std::exchange(first, next), next));
      }
    }
  }
  return pieces;
}

/// All that the coordinates and the maps reach in some cells. The maps are left open in a large
/// box.
Shape::Box box_around(const Block& block, const Rect& cells, const Rect& known, bool with_maps) {
  constexpr std::size_t most_cells = 4096;
  const model::Domain& domain = block.problem.domain;
  Shape::Box box(3);
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    box[axis] = {block.centres(axis)[cells.first()[axis]] - domain.dx / 2,
                 block.centres(axis)[cells.beyond()[axis] - 1] + domain.dx / 2};
  }
  for (int k = 0; with_maps && k < block.maps().planes() && cells.size() <= most_cells; ++k) {
    formula::Interval& range = box.emplace_back(formula::Interval{HUGE_VAL, -HUGE_VAL});
    (cells.grown(1, 1, 1) & known).for_each_cell([&](const Cell& cell) {
      const double value = *block.maps().at(k, cell);
      range = {std::min(range.low, value), std::max(range.high, value)};
    });
  }
  return box;
}

}  // namespace

void for_each_piece(const Block& block, Shape& shape, std::size_t most_cells,
                    const std::function<bool(Shape&, const Shape::Box&)>& wanted,
                    const std::function<void(Shape&, const Rect&)>& visit) {
  constexpr std::size_t fewest_to_narrow = 64;
  const Rect known = block.grid.within_domain(block.grid.ghost_width());
  const std::function<void(Shape&, const Rect&)> search = [&](Shape& whole, const Rect& cells) {
    const bool has_maps = whole.level().depends_on(formula::on_map);
    const Shape::Box box = box_around(block, cells, known, has_maps);
    if (!wanted(whole, box)) return;
    std::optional<Shape> narrowed;
    if (cells.size() >= fewest_to_narrow && !has_maps) narrowed = whole.within(box);
    Shape& here = narrowed ? *narrowed : whole;
    if (cells.size() <= most_cells) return visit(here, cells);
    const Cell counts = cells.counts();
    const auto axis = static_cast<int>(std::ranges::max_element(counts) - counts.begin());
    const int middle = cells.first()[axis] + counts[axis] / 2;
    search(here, cells.with(axis, cells.first()[axis], middle));
    search(here, cells.with(axis, middle, cells.beyond()[axis]));
  };
  for (const Rect& piece : unwrapped_pieces(block, known)) search(shape, piece);
}

void for_each_solid_cell(const Block& block, const model::Surface& obstacle,
                         const std::function<void(const Cell&)>& visit) {
  const auto may_be_solid = [](Shape& shape, const Shape::Box& box) {
    return shape.level().depends_on(formula::on_map) || !shape.is_surely_fluid(box);
  };
  const auto by_rays = [&](Shape& /*shape*/, const Rect& cells) {
    cells.for_each_cell([&](const Cell& cell) {
      if (obstacle.mesh->is_solid(block.centre(cell))) visit(cell);
    });
  };
  const auto by_formula = [&](Shape& shape, const Rect& cells) {
    CellFunction inside(block, {shape.level()});
    inside.for_each({}, cells, 0, [&](const Rect& run, const double* const* values) {
      run.for_each_cell([&](const Cell& cell) {
        const double level = values[0][cell[0] - run.x0];
        if (level < 0) visit(cell);
        if (!std::isnan(level)) return;
        throw block.problem.error(
            obstacle.key + ".inside",
            "it is not finite at " + block.problem.domain.describe(block.centre(cell)));
      });
    });
  };
  Shape shape(obstacle);
  // One ray serves a whole row, so its pieces are larger.
  if (obstacle.mesh) return for_each_piece(block, shape, 1 << 21, may_be_solid, by_rays);
  for_each_piece(block, shape, 1 << 13, may_be_solid, by_formula);
}

}  // namespace gpmrt::solver
