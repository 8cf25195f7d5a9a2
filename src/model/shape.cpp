#include "model/shape.hpp"

#include <algorithm>
#include <cmath>

#include "model/mesh.hpp"

namespace gpmrt::model {
namespace {

Position position_of(const Shape::Place& place) { return {place[0], place[1], place[2]}; }

Bounds bounds_of(const Shape::Box& box) {
  return {{box[0].low, box[1].low, box[2].low}, {box[0].high, box[1].high, box[2].high}};
}

/// Small steps to the sides of a line: two in a plane problem, and else four, which are askew to
/// the axes so that none runs along the joint of two blocks.
std::vector<Position> steps_aside(const Position& way, bool is_plane) {
  const auto across = [&](const Position& other, double scale) {
    return Position{scale * (way[1] * other[2] - way[2] * other[1]),
                    scale * (way[2] * other[0] - way[0] * other[2]),
                    scale * (way[0] * other[1] - way[1] * other[0])};
  };
  constexpr double aside = 1e-7;  // of the length
  const Position askew = is_plane ? Position{0, 0, 1} : Position{0.27, 0.53, 0.81};
  const Position first = across(askew, aside);
  if (is_plane) return {first, across(askew, -aside)};
  const double length = std::hypot(way[0], way[1], way[2]);
  return {first, across(askew, -aside), across(first, 1 / length), across(first, -1 / length)};
}

}  // namespace

Shape::Box box_of(const Domain& domain) {
  Shape::Box box(3);
  for (int axis = 0; axis < domain.dimensions; ++axis) {
    box[axis] = {domain.lower[axis], domain.lower[axis] + domain.length(axis)};
  }
  return box;
}

formula::Expr union_of_formulas(const Problem& problem) {
  std::optional<formula::Expr> level;
  for (const Surface& obstacle : std::span(problem.surfaces).subspan(problem.first_obstacle())) {
    if (!obstacle.mesh) level = level ? min(*level, obstacle.inside) : obstacle.inside;
  }
  return level.value_or(1e300);
}

std::optional<Shape> Shape::within(const Box& box) {
  const formula::Expr narrowed = level_.within(box);
  return narrowed == level() ? std::nullopt : std::optional(Shape(narrowed, is_plane_));
}

bool Shape::may_have_wall(const Box& box) {
  if (mesh_ != nullptr) return mesh_->may_meet(bounds_of(box));
  const auto [low, high] = level_(box);
  return low < 0 && high >= 0;
}

bool Shape::is_surely_fluid(const Box& box) {
  if (mesh_ != nullptr) return !may_have_wall(box) && !mesh_->is_solid(bounds_of(box).low);
  return level_(box).low > 0 && level_.is_defined_in(box);
}

bool Shape::is_solid(const Place& place) {
  if (mesh_ != nullptr) return mesh_->is_solid(position_of(place));
  box_.clear();
  for (const double value : place) box_.push_back({value, value});
  return level_(box_).high < 0;
}

std::optional<double> Shape::solid_between(const Place& from, const Place& to) {
  if (mesh_ != nullptr) {
    const auto entry = mesh_->entry(position_of(from), position_of(to));
    return entry ? std::optional(entry->share) : std::nullopt;
  }
  constexpr int halvings = 20;
  constexpr std::size_t most_pieces = 64;  // more are undecided only along a surface
  const auto bounds = [&](double first, double last, const Position& aside) {
    box_.resize(from.size());
    for (std::size_t k = 0; k < from.size(); ++k) {
      const double shift = k < 3 ? aside[k] : 0;
      const double a = from[k] + first * (to[k] - from[k]) + shift;
      const double b = from[k] + last * (to[k] - from[k]) + shift;
      box_[k] = {std::min(a, b), std::max(a, b)};
    }
    return level_(box_);
  };
  if (bounds(0, 1, {}).low >= 0) return std::nullopt;

  const Position way{to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  const std::vector<Position> asides = steps_aside(way, way[2] == 0 && is_plane_);
  middles_ = {0.5};
  for (int k = 1; k <= halvings && !middles_.empty() && middles_.size() <= most_pieces; ++k) {
    const double half = std::ldexp(1, -k);
    undecided_.clear();
    for (const double middle : middles_) {
      if (std::ranges::all_of(asides, [&](const Position& aside) {
            return bounds(middle, middle, aside).high < 0;
          })) {
        return middle;
      }
      for (const double end : {middle - half, middle + half}) {
        if (bounds(middle, end, {}).low < 0) undecided_.push_back((middle + end) / 2);
      }
    }
    std::swap(middles_, undecided_);
  }
  return std::nullopt;
}

}  // namespace gpmrt::model
