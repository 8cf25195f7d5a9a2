#include "analysis/obstacle_checks.hpp"

#include <algorithm>
#include <deque>

#include "analysis/sampling.hpp"
#include "model/shape.hpp"

namespace gpmrt::analysis {
namespace {

/// One line of cells across `axis`. Formulas see it at `place` on that axis, and maps at its cells.
Points line_of_cells(const model::Problem& problem, int axis, int index, double place) {
  constexpr int most_cells = 16384;
  model::Window window = coarse_window(problem.domain, most_cells);
  window.first[axis] = index;
  window.count[axis] = window.stride[axis] = 1;
  Points points = sample_cells(problem, window);
  std::ranges::fill(axis == 0 ? points.x : points.y, place);
  return points;
}

/// The points of `line` that are in the obstacle, while those of `next` are in none.
std::vector<std::size_t> where_it_ends(const model::Problem& problem, Expr inside,
                                       const Points& line, const Points& next) {
  const std::vector<double> here = values_at(inside, line);
  const std::vector<double> there = values_at(level_set(problem), next);
  std::vector<std::size_t> ends;
  for (std::size_t k = 0; k < here.size(); ++k) {
    if (here[k] < 0 && there[k] >= 0) ends.push_back(k);
  }
  return ends;
}

std::optional<std::string> cut_by_side(const model::Problem& problem, Expr inside, int side) {
  const model::Domain& domain = problem.domain;
  const int axis = side / 2;
  if (axis >= domain.dimensions || !domain.periodic[axis]) return std::nullopt;
  // The line that is `depth` cells in from a side, seen `offset` cells from that side.
  const auto line = [&](int from, int depth, double offset) {
    const int count = domain.cells[axis];
    const int index = std::min(depth, count - 1);
    return line_of_cells(
        problem, axis, from % 2 == 0 ? index : count - 1 - index,
        domain.lower[axis] + (from % 2 == 0 ? offset : count - offset) * domain.dx);
  };
  // Just outside the domain, the solid may go on by its formula or, if it ends there, not.
  constexpr double skin = 1e-6;
  const Points edge = line(side, 0, skin);
  const std::vector<std::size_t> ends =
      where_it_ends(problem, inside, edge, line(side ^ 1, 0, skin));
  // A surface may cross the side at one of the points. A dataset changes from each line to the
  // next.
  std::size_t usual = 0;
  if (level_set(problem).depends_on(formula::on_map)) {
    for (const int from : {side, side ^ 1}) {
      usual += where_it_ends(problem, inside, line(from, 0, 0.5), line(from, 1, 1.5)).size() +
               where_it_ends(problem, inside, line(from, 1, 1.5), line(from, 0, 0.5)).size();
    }
    usual += 2;
  } else {
    const std::vector<double> deeper = values_at(inside, line(side, 0, 100 * skin));
    const std::vector<double> facing = values_at(level_set(problem), line(side ^ 1, 0, 100 * skin));
    const std::vector<double> nearer = values_at(level_set(problem), line(side ^ 1, 0, skin));
    usual = std::ranges::count_if(ends, [&](std::size_t k) {
      return deeper[k] >= 0 || facing[k] < 0 || nearer[k] < std::abs(facing[k] - nearer[k]) / 10;
    });
  }
  if (ends.size() <= usual) return std::nullopt;
  const bool only_touches =
      ends.size() == 1 && values_at(inside, line(side, 0, -skin))[ends.front()] >= 0;
  if (only_touches) return std::nullopt;
  const std::size_t middle = ends[ends.size() / 2];
  return fmt::format(
      "meets the periodic {} side near {}, and does not go on at the {} one, so it is cut off "
      "there. If it should go on, repeat it with mod(); if the domain should end, give those sides "
      "conditions",
      model::side_names[side], domain.describe(edge.x[middle], edge.y[middle]),
      model::side_names[side ^ 1]);
}

/// Looks for a solid point that has no solid cell among the four by four around it.
class ThinSearch {
 public:
  ThinSearch(const model::Problem& problem, Expr inside)
      : domain_(problem.domain), shape_(inside) {}

  /// Square (i, j) has the centre of that cell at its upper right corner.
  std::optional<model::Shape::Place> run() {
    std::vector<Squares> pending{
        {{0, 0}, {domain_.cells[0] + 1, domain_.dimensions == 2 ? domain_.cells[1] + 1 : 1}}};
    while (!pending.empty() && work_ < most_work) {
      const Squares squares = pending.back();
      pending.pop_back();
      const model::Shape::Box box = box_of(squares);
      ++work_;
      if (!shape_.may_have_wall(box)) continue;
      const auto [first, count] = squares;
      const int axis = count[0] > count[1] ? 0 : 1;
      if (count[axis] > 1) {
        Squares lower = squares;
        Squares upper = squares;
        lower.count[axis] /= 2;
        upper.first[axis] += lower.count[axis];
        upper.count[axis] -= lower.count[axis];
        pending.insert(pending.end(), {upper, lower});
      } else if (!has_solid_cell(first, 1) && !has_solid_cell(first, 2)) {
        if (auto place = solid_in(box)) return place;
      }
    }
    return std::nullopt;
  }

 private:
  struct Squares {
    std::array<int, 2> first;
    std::array<int, 2> count;
  };
  static constexpr int most_work = 1'000'000;  // bounds on the formula

  [[nodiscard]] model::Shape::Box box_of(const Squares& squares) const {
    model::Shape::Box box(2);
    for (int axis = 0; axis < domain_.dimensions; ++axis) {
      const int last = squares.first[axis] + squares.count[axis] - 1;
      box[axis] = {
          std::max(domain_.centre(axis, squares.first[axis] - 1), domain_.lower[axis]),
          std::min(domain_.centre(axis, last), domain_.lower[axis] + domain_.length(axis))};
    }
    return box;
  }

  bool has_solid_cell(const std::array<int, 2>& square, int reach) {
    const auto centre = [&](int axis, int offset) {
      const int count = domain_.cells[axis];
      const int index = square[axis] + offset;
      return domain_.centre(axis, domain_.periodic[axis] ? (index + 2 * count) % count
                                                         : std::clamp(index, 0, count - 1));
    };
    for (int j = -reach; j < reach; ++j) {
      for (int i = -reach; i < reach; ++i) {
        ++work_;
        if (shape_.is_solid({centre(0, i), centre(1, j)})) return true;
      }
    }
    return false;
  }

  std::optional<model::Shape::Place> solid_in(const model::Shape::Box& whole) {
    constexpr int most_boxes = 256;
    std::deque boxes{whole};
    for (int k = 0; k < most_boxes && !boxes.empty(); ++k, work_ += 2) {
      model::Shape::Box lower = boxes.front();
      boxes.pop_front();
      const model::Shape::Place middle{std::lerp(lower[0].low, lower[0].high, 0.47),
                                       std::lerp(lower[1].low, lower[1].high, 0.47)};
      if (shape_.is_solid(middle)) return middle;
      if (!shape_.may_have_wall(lower)) continue;
      const int axis = lower[0].high - lower[0].low > lower[1].high - lower[1].low ? 0 : 1;
      model::Shape::Box upper = lower;
      lower[axis].high = upper[axis].low = middle[axis];
      boxes.insert(boxes.end(), {lower, upper});
    }
    return std::nullopt;
  }

  const model::Domain& domain_;
  model::Shape shape_;
  int work_ = 0;
};

std::optional<std::string> too_thin(const model::Problem& problem, Expr inside) {
  if (inside.depends_on(formula::on_map)) return std::nullopt;  // it has nothing between its cells
  const auto place = ThinSearch(problem, inside).run();
  if (!place) return std::nullopt;
  return fmt::format(
      "is too thin for the grid near {}, where no cell's centre lies in it. {}. Refine the grid",
      problem.domain.describe((*place)[0], (*place)[1]),
      problem.walls == model::Walls::tight
          ? "It closes the links that cross it, but a part that lies between links has no effect"
          : "Plain walls do not see it there");
}

}  // namespace

std::vector<std::string> obstacle_warnings(const model::Problem& problem) {
  std::vector<std::string> warnings;
  for (std::size_t k = problem.first_obstacle(); k < problem.surfaces.size(); ++k) {
    const model::Surface& obstacle = problem.surfaces[k];
    const auto warn = [&](const std::optional<std::string>& text) {
      if (!text) return false;
      const std::string message = fmt::format("obstacle '{}' {}", obstacle.name, *text);
      warnings.emplace_back(problem.error(obstacle.key + ".inside", message).what());
      return true;
    };
    for (int side = 0; side < model::side_count; ++side) {
      if (warn(cut_by_side(problem, obstacle.inside, side))) break;
    }
    warn(too_thin(problem, obstacle.inside));
  }
  return warnings;
}

}  // namespace gpmrt::analysis
