#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "gpmrt/model/boundary_rules.hpp"
#include "solver/block.hpp"
#include "solver/boundary/nearby_rows.hpp"

namespace gpmrt::solver {

/// Whether the node and its neighbour at e lie along one obstacle: their link is open, and it cuts
/// a link of each in a square of four nodes that holds them both.
bool are_partners(const model::Problem& problem, const model::BoundaryRules::Barrier& barrier,
                  const model::Velocity& e);

/// One species' boundary rules, compiled into lists of terms for the cells that have a cut link.
struct BoundaryTerms {
  /// Collective.
  BoundaryTerms(const Block& block, const model::Species& species);

  using Range = std::array<std::uint32_t, 2>;
  static constexpr std::uint16_t data_source = std::tuple_size_v<NearbyRows>;

  struct Term {
    double weight;
    std::int32_t offset;
    std::uint16_t source;   ///< one of the `NearbyRows`, or the data
    std::uint16_t surface;  ///< whose uptake it counts for
  };
  struct Link {
    std::uint8_t leaving;
    std::uint8_t entering;
    bool is_wall;  ///< it has a given velocity
    int surface;
    std::array<std::uint32_t, 3> terms;  ///< the leaving ghost's begin, the entering one's, the end
  };
  struct CutCell {
    int x = 0;
    Range links{};
    Range terms{};  ///< all of its own
    /// Where these begin: the acceleration along each axis, the inflow and the partners.
    std::array<std::uint32_t, 5> parts{};
    std::array<bool, 3> damps{};  ///< the flipping mode, along each axis
    bool keeps_mass = false;      ///< an obstacle cuts one of a flow's links
    std::uint16_t damping_surface = 0;
  };
  /// The points at which one expression is wanted.
  struct Sites {
    int surface = 0;
    Expr value;
    formula::Points points;
    std::vector<Cell> cells;
    std::size_t first = 0;  ///< in the data
    std::optional<formula::PointFunction> function;
  };

  /// A datum that depends on the scalars' values on the surface, which `SurfaceLaws` supplies.
  struct LawDatum {
    Cell cell{};
    int patch = 0;
    Expr value;
    std::size_t place = 0;  ///< in the data
  };

  model::Vector extras;          ///< those of the rules, then the wall potential
  std::optional<int> potential;  ///< its slot in the state
  Rect rows;                     ///< those that `row_starts` has
  std::vector<std::uint32_t> row_starts;
  std::vector<CutCell> cells;
  std::vector<Link> links;
  std::vector<Term> terms;
  std::vector<Sites> sites;
  std::vector<LawDatum> law_data;
  std::size_t data_size = 1;  ///< the first datum is 1
};

}  // namespace gpmrt::solver
