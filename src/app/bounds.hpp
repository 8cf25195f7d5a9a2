#pragma once

#include "analysis/sampling.hpp"
#include "app/commands.hpp"

namespace gpmrt::app {

/// The range that the equation allows a scalar so far, by the maximum principle: a new extreme
/// needs a boundary value, a flux, a source or a converging velocity that could have made it in the
/// time. Where another variable has a part in the cause, the time sets no limit. Everything but the
/// accessors is collective.
class Bounds {
 public:
  /// The share of the range by which a sound field may pass it.
  static constexpr double slack = 0.2;

  struct Finding {
    Range values;
    Range allowed;
    double excess;  ///< how far the one passes the other
  };

  /// `saved` may be null, and then the present field is taken as sound.
  Bounds(const grid::Communicator& world, const input::Case& its_case,
         const model::ScalarEquation& scalar, solver::Simulation& simulation, const Json& saved);

  /// Follows the field as far as the equation explains it. `others` has the scalars' ranges.
  Finding examine(const analysis::Ranges& others);
  [[nodiscard]] Range allowed() const { return {-edges_[0].level + 0.0, edges_[1].level}; }
  [[nodiscard]] Json saved() const;

 private:
  /// One end of the range, as a level of sign * phi.
  struct Edge {
    double sign;
    double level;
    double since;    ///< when it last moved
    double refused;  ///< the level that was last found to have no cause
  };

  /// The greatest of sign * value in any cell.
  double greatest(formula::Expr value, double sign, double time);
  /// The level, up to `target`, that the data at one time could have brought the edge to.
  double explained(const Edge& edge, double target, double time);
  /// Whether a law that uses other scalars could push the edge outwards.
  bool is_pushed(const Edge& edge, const analysis::Ranges& others, double time);

  const model::Problem& problem_;
  const model::ScalarEquation& scalar_;
  solver::Simulation& simulation_;
  bool has_all_time_;        ///< as a steady solve skips ahead
  bool is_free_;             ///< whether no maximum principle holds
  bool may_gather_ = false;  ///< whether phi may pile up by a cause that has no known rate
  std::array<Edge, 2> edges_{};
};

}  // namespace gpmrt::app
