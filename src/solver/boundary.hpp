#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "gpmrt/model/boundary_rules.hpp"
#include "solver/faults.hpp"

namespace gpmrt::solver {

/// What a surface takes from the fluid in one step, in lattice units.
struct Uptake {
  grid::PreciseSum mass;
  std::array<grid::PreciseSum, 2> momentum;
};

/// One species' boundary rules, compiled into a list of terms for each cut link. The vector kernels
/// treat every cell alike; the few with a cut link are then done again from these lists.
class Boundary {
 public:
  /// The surfaces' data for one step.
  struct Data {
    Step step = -1;
    std::vector<double> values;
  };

  Boundary(const Block& block, const model::Species& species);

  [[nodiscard]] const model::Vector& extras() const { return rules_.extras(); }
  /// Brings `data` to the middle of `step`, evaluating only what changes with time.
  void prepare(Data& data, Step step, Faults& faults);

  [[nodiscard]] bool empty() const { return cells_.empty(); }
  [[nodiscard]] bool touches(const Rect& run) const { return !cells_in(run).empty(); }
  /// The cells of `bounds` that have a cut link.
  [[nodiscard]] grid::Spans cells(const Rect& bounds) const;
  /// Redoes the propagation of the boundary cells in `run`, at whose first cell the rows point.
  void propagate(const Rect& run, const kernel::PopulationRows& rows, const Data& data,
                 const kernel::MomentRow& moments) const;
  /// Adds what those cells' links pass to each surface.
  void measure(const Rect& run, const kernel::PopulationRows& rows, const Data& data,
               std::vector<Uptake>& uptakes) const;

 private:
  struct Term {
    double weight;
    std::int32_t offset;
    std::uint16_t source;   ///< 0 to 2 for a row of populations, 3 for the data
    std::uint16_t surface;  ///< whose uptake it counts for
  };
  struct Link {
    int leaving;
    int entering;
    int surface;
    std::array<std::uint32_t, 3> terms;  ///< the leaving ghost's begin, the entering one's, the end
  };
  struct Cell {
    int x;
    std::array<std::uint32_t, 2> links;
    std::array<std::uint32_t, 2> terms;  ///< of all its links
  };
  /// Where a population is, in the sources of a cell.
  struct Place {
    int source = 1;
    int offset = 0;
  };
  /// The points at which one expression is wanted.
  struct Sites {
    int surface = 0;
    Expr value;
    formula::Points points;
    std::vector<std::array<int, 2>> cells;
    std::size_t first = 0;  ///< in the data
    std::optional<formula::PointFunction> function;
  };
  using Sources = std::array<const double*, 4>;
  using Populations = std::array<double, 9>;  ///< a smaller lattice gives the rest no weight

  void compile_links();
  [[nodiscard]] std::span<const Cell> cells_in(const Rect& run) const;
  [[nodiscard]] double sum(const Sources& sources, std::uint32_t begin, std::uint32_t end) const;
  [[nodiscard]] Populations propagated(const Cell& cell, const Sources& sources) const;
  void prefetch_rules(const Rect& run) const;
  void report(const Sites& sites, std::size_t site, Step step, Faults& faults) const;

  const Block& block_;
  const model::Species& species_;
  model::BoundaryRules rules_;
  std::array<double, 3> shares_;
  std::array<Place, 9> upstream_{};
  std::array<Place, 9> here_{};
  std::array<Place, 9> downstream_{};
  std::vector<Populations> moment_rows_;  ///< of M, for the stored moments

  int first_row_ = 0;
  std::vector<std::uint32_t> row_starts_;
  std::vector<Cell> cells_;
  std::vector<Link> links_;
  std::vector<Term> terms_;
  std::vector<Sites> sites_;
  std::size_t data_size_ = 0;
};

}  // namespace gpmrt::solver
