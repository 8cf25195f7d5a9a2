// Where an obstacle is solid between the nodes.
#pragma once

#include <optional>
#include <vector>

#include "formula/interval.hpp"
#include "gpmrt/model/problem.hpp"

namespace gpmrt::model {

/// Searches an obstacle's triangles, or its `inside` by bounding it, so no wall is too thin or too
/// sharp to be found.
class Shape {
 public:
  /// x, y and z, and then the value of each map.
  using Place = std::vector<double>;
  using Box = formula::Box;

  explicit Shape(const Surface& obstacle)
      : level_(obstacle.inside),
        mesh_(obstacle.mesh.get()),
        is_plane_(!obstacle.inside.depends_on(formula::on_z)) {}

  /// A quicker shape that is the same within the box, if there is one.
  std::optional<Shape> within(const Box& box);
  [[nodiscard]] formula::Expr level() const { return level_.expression(); }

  /// False if the box is surely all fluid or all solid.
  bool may_have_wall(const Box& box);
  /// True only if no point of the box is solid, or without a value.
  bool is_surely_fluid(const Box& box);
  bool is_solid(const Place& place);
  /// The share of the way from `from` to `to` at which some point is solid, if any is. A line that
  /// only touches the solid, or runs along its surface, has none.
  std::optional<double> solid_between(const Place& from, const Place& to);

 private:
  Shape(formula::Expr inside, bool is_plane) : level_(inside), is_plane_(is_plane) {}

  formula::IntervalFunction level_;
  const Mesh* mesh_ = nullptr;
  bool is_plane_;
  Box box_;
  std::vector<double> middles_;
  std::vector<double> undecided_;
};

/// The whole domain, with no bound on the maps.
Shape::Box box_of(const Domain& domain);

/// Negative inside any obstacle that a formula or a dataset gives.
formula::Expr union_of_formulas(const Problem& problem);

}  // namespace gpmrt::model
