#pragma once

#include <deque>
#include <vector>

#include "solver/boundary/boundary.hpp"
#include "solver/boundary/surface_balance.hpp"

namespace gpmrt::solver {

/// Boundary data that depend on the scalars' values on the surface, such as a flux h (air - phi).
///
/// For each cell and patch, `SurfaceBalance` finds the values at which the laws pass as much as
/// those values would if they were given. That is implicit, so a coefficient may be of any size.
/// Scalars whose laws are coupled are solved for together, and so a surface reaction gives one
/// exactly what it takes from another.
class SurfaceLaws {
 public:
  /// One species' boundary, and the offset of its collided rows.
  using Member = std::pair<const Boundary*, std::ptrdiff_t>;

  SurfaceLaws(const Block& block, const std::vector<Member>& members);

  /// Fills in the data for the cells of `run`, at whose first cell the rows point. Where there is
  /// no solution they are NaN.
  void solve(const Rect& run, const NearbyRows& rows, const std::vector<Boundary::Data>& data);

 private:
  class Builder;

  /// The scalars of one patch that must be solved for together.
  struct Group {
    std::vector<int> scalars;
    model::Vector values;  ///< all that their equations and results need
    SurfaceBalance balance;
  };
  struct Term {
    double weight;
    std::int32_t offset;
    std::uint16_t row;       ///< one of the `NearbyRows`
    std::uint16_t equation;  ///< in the group
  };
  struct Result {
    int species;
    int value;
    std::size_t place;
  };
  /// Equation k is: its terms + the sum over v of weights[k][v] values[v] = 0.
  struct Site {
    Cell cell;
    Group* group;
    formula::Point point;
    std::vector<Term> terms;
    std::vector<double> weights;
    std::vector<Result> results;
  };

  void begin(const Site& site, const NearbyRows& rows, int x);

  const Block& block_;
  std::vector<std::ptrdiff_t> offsets_;
  std::deque<Group> groups_;
  std::vector<Site> sites_;  ///< in the order of their cells

  formula::Point point_;
  std::vector<double> known_;  ///< the sum of each equation's terms
};

}  // namespace gpmrt::solver
