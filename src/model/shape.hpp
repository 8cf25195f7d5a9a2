// Where an obstacle is solid between the nodes.
#pragma once

#include <optional>
#include <vector>

#include "formula/interval.hpp"

namespace gpmrt::model {

/// Searches an obstacle's `inside` by bounding it, so no wall is too thin or too sharp to be found.
class Shape {
 public:
  /// x and y, and then the value of each map.
  using Place = std::vector<double>;
  using Box = std::vector<formula::Interval>;

  explicit Shape(formula::Expr inside) : level_(inside) {}

  /// False if the box is surely all fluid or all solid.
  bool may_have_wall(const Box& box);
  bool is_solid(const Place& place);
  /// The share of the way from `from` to `to` at which some point is solid, if any is. A line that
  /// only touches the solid, or runs along its surface, has none.
  std::optional<double> solid_between(const Place& from, const Place& to);

 private:
  formula::IntervalFunction level_;
  Box box_;
};

}  // namespace gpmrt::model
