#include "analysis/obstacle_checks.hpp"

#include <algorithm>
#include <deque>

#include "analysis/obstacle_samples.hpp"
#include "analysis/sampling.hpp"
#include "model/shape.hpp"

namespace gpmrt::analysis {
namespace {

using model::Shape;

/// The points of `layer` that are in the obstacle, while those of `next` are in none.
std::vector<std::size_t> where_it_ends(const model::Problem& problem,
                                       const model::Surface& obstacle, const Points& layer,
                                       const Points& next) {
  const std::vector<double> here = levels_at(obstacle, layer);
  if (std::ranges::none_of(here, [](double level) { return level < 0; })) return {};
  const std::vector<double> there = levels_at(problem, next);
  std::vector<std::size_t> ends;
  for (std::size_t k = 0; k < here.size(); ++k) {
    if (here[k] < 0 && there[k] >= 0) ends.push_back(k);
  }
  return ends;
}

/// `cells` hold the obstacle.
std::optional<std::string> cut_by_side(const model::Problem& problem,
                                       const model::Surface& obstacle, const model::Window& cells,
                                       int side) {
  constexpr int most_cells = 16384;
  const model::Domain& domain = problem.domain;
  const int axis = side / 2;
  const int count = domain.cells[axis];
  const int gap = side % 2 == 0 ? cells.first[axis] : count - cells.first[axis] - cells.count[axis];
  if (!domain.periodic[axis] || gap > 0) return std::nullopt;
  model::Domain face = domain;
  face.cells[axis] = 1;
  model::Window window = cropped(coarse_window(face, most_cells), cells);
  // Maps see the layer that is `depth` cells in from a side, and formulas `offset` cells from it.
  const auto layer = [&](int from, int depth, double offset) {
    const int index = std::min(depth, count - 1);
    window.first[axis] = from % 2 == 0 ? index : count - 1 - index;
    Points points = sample_places(problem, window);
    std::ranges::fill(points.along(axis),
                      domain.lower[axis] + (from % 2 == 0 ? offset : count - offset) * domain.dx);
    return points;
  };
  // Just outside the domain, the solid may go on by its formula or, if it ends there, not.
  const bool is_rounded = std::ranges::any_of(
      problem.surfaces, [](const model::Surface& surface) { return surface.mesh != nullptr; });
  const double skin = is_rounded ? 5e-4 : 1e-6;
  const Points edge = layer(side, 0, skin);
  const std::vector<std::size_t> ends =
      where_it_ends(problem, obstacle, edge, layer(side ^ 1, 0, skin));
  if (ends.empty()) return std::nullopt;
  // A surface may cross the side at one of the points. A dataset changes from each layer to the
  // next.
  std::size_t usual = 0;
  if (model::union_of_formulas(problem).depends_on(formula::on_map)) {
    for (const int from : {side, side ^ 1}) {
      usual += where_it_ends(problem, obstacle, layer(from, 0, 0.5), layer(from, 1, 1.5)).size() +
               where_it_ends(problem, obstacle, layer(from, 1, 1.5), layer(from, 0, 0.5)).size();
    }
    usual += 2;
  } else {
    const std::vector<double> deeper = levels_at(obstacle, layer(side, 0, 100 * skin));
    const std::vector<double> facing = exact_levels_at(problem, layer(side ^ 1, 0, 100 * skin));
    const std::vector<double> nearer = exact_levels_at(problem, layer(side ^ 1, 0, skin));
    usual = std::ranges::count_if(ends, [&](std::size_t k) {
      return deeper[k] >= 0 || facing[k] < 0 || nearer[k] < std::abs(facing[k] - nearer[k]) / 10;
    });
  }
  if (ends.size() <= usual) return std::nullopt;
  const std::vector<double> beyond = levels_at(obstacle, layer(side, 0, -skin));
  const bool only_touches =
      std::ssize(ends) <= (domain.dimensions == 3 ? std::ranges::max(window.count) : 1) &&
      std::ranges::all_of(ends, [&](std::size_t k) { return beyond[k] >= 0; });
  if (only_touches) return std::nullopt;
  return fmt::format(
      "meets the periodic {} side near {}, and does not go on at the {} one, so it is cut off "
      "there. If it should go on, repeat it with {}; if the domain should end, give those sides "
      "conditions",
      model::side_name(side), domain.describe(edge.place(ends[ends.size() / 2])),
      model::side_name(side ^ 1), obstacle.mesh ? "another shift" : "mod()");
}

/// Looks for a solid point that has no solid cell within two layers of it.
class ThinSearch {
 public:
  explicit ThinSearch(const model::Domain& domain) : domain_(domain) {}

  std::optional<Position> run(Shape& shape) {
    whole_ = &shape;
    Gaps all{{}, {1, 1, 1}};
    for (int axis = 0; axis < domain_.dimensions; ++axis) all.count[axis] += domain_.cells[axis];
    return search(shape, all);
  }

 private:
  /// The boxes between the cells' centres. Gap (i, j, k) has that cell's at its upper corner.
  struct Gaps {
    Cell first;
    Cell count;
  };
  static constexpr int most_work = 4'000'000;  // bounds on the formula

  std::optional<Position> search(Shape& wider, const Gaps& gaps) {
    constexpr int shortest_to_narrow = 4;
    if (++work_ > most_work || !wider.may_have_wall(box_of(gaps, 0))) return std::nullopt;
    const auto axis = std::ranges::max_element(gaps.count) - gaps.count.begin();
    if (gaps.count[axis] == 1) {
      if (has_solid_cell(wider, gaps.first, 1) || has_solid_cell(wider, gaps.first, 2)) return {};
      return solid_in(wider, box_of(gaps, 0));
    }
    std::optional<Shape> narrowed;
    if (gaps.count[axis] >= shortest_to_narrow) narrowed = wider.within(box_of(gaps, 1));
    Gaps lower = gaps;
    Gaps upper = gaps;
    lower.count[axis] /= 2;
    upper.first[axis] += lower.count[axis];
    upper.count[axis] -= lower.count[axis];
    Shape& shape = narrowed ? *narrowed : wider;
    const std::optional<Position> place = search(shape, lower);
    return place ? place : search(shape, upper);
  }

  [[nodiscard]] Shape::Box box_of(const Gaps& gaps, int margin) const {
    Shape::Box box = model::box_of(domain_);
    for (int axis = 0; axis < domain_.dimensions; ++axis) {
      const int last = gaps.first[axis] + gaps.count[axis] - 1;
      box[axis] = {std::max(domain_.centre(axis, gaps.first[axis] - 1 - margin), box[axis].low),
                   std::min(domain_.centre(axis, last + margin), box[axis].high)};
    }
    return box;
  }

  bool has_solid_cell(Shape& near, const Cell& gap, int reach) {
    const int width = 2 * reach;
    const auto count = static_cast<int>(std::lround(std::pow(width, domain_.dimensions)));
    Shape::Place place(3);
    std::vector<Shape::Place> wrapped;
    for (int k = 0; k < count; ++k, ++work_) {
      bool wraps = false;
      for (int axis = 0, rest = k; axis < domain_.dimensions; ++axis, rest /= width) {
        const int cells = domain_.cells[axis];
        const int index = gap[axis] + rest % width - reach;
        const int nearest = std::clamp(index, 0, cells - 1);
        const bool is_beyond = domain_.periodic[axis] && index != nearest;
        place[axis] = domain_.centre(axis, is_beyond ? (index % cells + cells) % cells : nearest);
        wraps = wraps || is_beyond;
      }
      if (!wraps && near.is_solid(place)) return true;
      if (wraps) wrapped.push_back(place);
    }
    // The whole shape may cost far more.
    return std::ranges::any_of(wrapped,
                               [&](const Shape::Place& far) { return whole_->is_solid(far); });
  }

  std::optional<Position> solid_in(Shape& shape, const Shape::Box& whole) {
    constexpr int most_boxes = 256;
    std::deque boxes{whole};
    for (int k = 0; k < most_boxes && !boxes.empty(); ++k, work_ += 2) {
      Shape::Box lower = boxes.front();
      boxes.pop_front();
      Position middle{};
      for (int a = 0; a < 3; ++a) middle[a] = std::lerp(lower[a].low, lower[a].high, 0.47);
      if (shape.is_solid({middle[0], middle[1], middle[2]})) return middle;
      if (!shape.may_have_wall(lower)) continue;
      const auto extent = [](formula::Interval range) { return range.high - range.low; };
      const auto axis = std::ranges::max_element(lower, {}, extent) - lower.begin();
      Shape::Box upper = lower;
      lower[axis].high = upper[axis].low = middle[axis];
      boxes.insert(boxes.end(), {lower, upper});
    }
    // Points alone may miss a sheet.
    const Shape::Place low{whole[0].low, whole[1].low, whole[2].low};
    const Shape::Place high{whole[0].high, whole[1].high, whole[2].high};
    const std::optional<double> share = shape.solid_between(low, high);
    if (!share) return std::nullopt;
    return Position{std::lerp(low[0], high[0], *share), std::lerp(low[1], high[1], *share),
                    std::lerp(low[2], high[2], *share)};
  }

  const model::Domain& domain_;
  Shape* whole_ = nullptr;
  int work_ = 0;
};

std::optional<std::string> too_thin(const model::Problem& problem, const model::Surface& obstacle) {
  if (obstacle.inside.depends_on(formula::on_map)) {
    return std::nullopt;  // nothing between its cells
  }
  Shape shape(obstacle);
  const auto place = ThinSearch(problem.domain).run(shape);
  if (!place) return std::nullopt;
  return fmt::format(
      "is too thin for the grid near {}, where no cell's centre lies in it. {}. Refine the grid",
      problem.domain.describe(*place),
      problem.walls == model::Walls::tight
          ? "It closes the links that cross it, but a part that lies between links has no effect"
          : "Plain walls do not see it there");
}

}  // namespace

std::vector<std::string> obstacle_warnings(const model::Problem& problem) {
  std::vector<std::string> warnings;
  for (const model::Surface& obstacle :
       std::span(problem.surfaces).subspan(problem.first_obstacle())) {
    const auto warn = [&](const std::optional<std::string>& text) {
      if (!text) return false;
      const std::string message = fmt::format("obstacle '{}' {}", obstacle.name, *text);
      warnings.emplace_back(problem.error(obstacle.key + ".inside", message).what());
      return true;
    };
    const model::Window cells = cells_around(problem.domain, obstacle);
    for (int side = 0; side < 2 * problem.domain.dimensions; ++side) {
      if (warn(cut_by_side(problem, obstacle, cells, side))) break;
    }
    warn(too_thin(problem, obstacle));
  }
  return warnings;
}

}  // namespace gpmrt::analysis
