#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "solver/boundary_terms.hpp"
#include "solver/faults.hpp"

namespace gpmrt::solver {

/// What a surface takes from the fluid in one step, in lattice units.
struct Uptake {
  grid::PreciseSum mass;
  std::array<grid::PreciseSum, 2> momentum;
};

/// The wall potential fades, so that it has a steady state, but only over a length like the domain's.
double potential_fading(const model::Domain& domain);

/// One species' boundaries. The vector kernels treat every cell alike; the few with a cut link are
/// then done again from lists of terms. A flow's cells also get two corrections.
///
/// **Mass.** Interpolation makes mass in some cells and loses it in others, which stands for the
/// flow between the nodes and the wall. Taking it back where it arose would cost the order. So each
/// cell gets the sum of a *wall potential's* differences to its partners along the wall instead,
/// which cancels in pairs, and one Jacobi sweep in each step makes that sum follow what it
/// replaces.
///
/// **The flipping mode.** A cell keeps back a small share of each step's change in its momentum.
/// That leaves a steady flow as it is, and drains the mode that flips its sign in each step.
class Boundary {
 public:
  /// The surfaces' data for one step.
  struct Data {
    Step step = -1;
    std::vector<double> values;
  };

  /// Collective.
  Boundary(const Block& block, const model::Species& species);

  [[nodiscard]] const model::Vector& extras() const { return lists_.extras; }
  /// Brings `data` to the middle of `step`, evaluating only what changes with time.
  void prepare(Data& data, Step step, Faults& faults);

  [[nodiscard]] bool empty() const { return lists_.cells.empty(); }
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
  using Cell = BoundaryTerms::Cell;
  using Link = BoundaryTerms::Link;
  /// Where a population is, in the sources of a cell.
  struct Place {
    int source = 1;
    int offset = 0;
  };
  using Sources = std::array<const double*, 4>;
  using Populations = std::array<double, 9>;  ///< a smaller lattice gives the rest no weight
  struct Propagated {
    Populations f;
    double gain;  ///< the mass that came through walls
  };

  [[nodiscard]] std::span<const Cell> cells_in(const Rect& run) const;
  [[nodiscard]] double sum(const Sources& sources, std::uint32_t begin, std::uint32_t end) const;
  [[nodiscard]] Propagated propagated(const Cell& cell, const Sources& sources) const;
  /// The momentum that the cell keeps back.
  [[nodiscard]] std::array<double, 2> damping(const Cell& cell, const Sources& sources,
                                              const Populations& f) const;
  /// The mass to add to the cell, and its next potential.
  [[nodiscard]] std::array<double, 2> balance(const Cell& cell, const Sources& sources,
                                              double gain) const;
  void prefetch_rules(const Rect& run) const;
  void report(const BoundaryTerms::Sites& sites, std::size_t site, Step step, Faults& faults) const;

  const Block& block_;
  const model::Species& species_;
  BoundaryTerms lists_;
  std::array<double, 3> shares_;
  std::array<Place, 9> upstream_{};
  std::array<Place, 9> here_{};
  std::array<Place, 9> downstream_{};
  std::vector<Populations> moment_rows_;  ///< of M, for the stored moments
  /// What the stored moments gain at equilibrium from a unit of mass, and of each momentum.
  std::vector<std::array<double, 3>> gains_;
  double potential_kept_;  ///< in each step
};

}  // namespace gpmrt::solver
