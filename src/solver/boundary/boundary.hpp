#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "solver/boundary/boundary_terms.hpp"
#include "solver/faults.hpp"

namespace gpmrt::solver {

/// What a surface takes from the fluid in one step, in lattice units.
struct Uptake {
  grid::PreciseSum mass;
  std::array<grid::PreciseSum, 3> momentum;
};

/// The wall potential fades, so that it has a steady state, but only over a length like the
/// domain's.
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
    mutable std::vector<double> values;  ///< those of laws are filled in as the cells come up
  };

  /// Collective.
  Boundary(const Block& block, const model::Species& species);

  [[nodiscard]] const model::Vector& extras() const { return lists_.extras; }
  [[nodiscard]] const std::vector<BoundaryTerms::LawDatum>& law_data() const {
    return lists_.law_data;
  }
  /// Brings `data` to the middle of `step`, evaluating only what changes with time.
  void prepare(Data& data, Step step, Faults& faults);

  [[nodiscard]] bool empty() const { return lists_.cells.empty(); }
  [[nodiscard]] bool touches(const Rect& run) const { return !cells_in(run).empty(); }
  /// The cells of `bounds` that have a cut link.
  [[nodiscard]] grid::Spans cells(const Rect& bounds) const;
  /// Redoes the propagation of the boundary cells in `run`, at whose first cell the rows point.
  void propagate(const Rect& run, const NearbyRows& rows, const Data& data,
                 const kernel::MomentRow& moments) const;
  /// Adds what those cells' links pass to each surface.
  void measure(const Rect& run, const NearbyRows& rows, const Data& data,
               std::vector<Uptake>& uptakes) const;

 private:
  using CutCell = BoundaryTerms::CutCell;
  using Link = BoundaryTerms::Link;
  /// Where a population is, in the sources of a cell.
  struct Place {
    int source = own_row;
    int offset = 0;
  };
  using Sources = std::array<const double*, BoundaryTerms::data_source + 1>;
  /// Loops run over the largest lattice in the plane, or in space. A smaller one gives the rest of
  /// the populations no weight.
  static constexpr std::size_t in_plane = 9;
  static constexpr std::size_t in_space = 19;
  template <std::size_t q>
  struct Propagated {
    std::array<double, q> f;
    double gain;  ///< the mass that came through walls
  };

  [[nodiscard]] std::span<const CutCell> cells_in(const Rect& run) const;
  [[nodiscard]] double sum(const Sources& sources, std::uint32_t begin, std::uint32_t end) const;
  template <std::size_t q>
  [[nodiscard]] Propagated<q> propagated(const CutCell& cell, const Sources& sources) const;
  /// The momentum that the cell keeps back.
  template <std::size_t q>
  [[nodiscard]] Position damping(const CutCell& cell, const Sources& sources,
                                 const std::array<double, q>& f) const;
  /// The mass to add to the cell, and its next potential.
  [[nodiscard]] std::array<double, 2> balance(const CutCell& cell, const Sources& sources,
                                              double gain) const;
  template <std::size_t q>
  void redo(const CutCell& cell, const Sources& sources, const Data& data, double* moment,
            std::ptrdiff_t stride) const;
  void prefetch_rules(const Rect& run) const;
  void report(const BoundaryTerms::Sites& sites, std::size_t site, Step step, Faults& faults) const;

  const Block& block_;
  const model::Species& species_;
  BoundaryTerms lists_;
  std::array<double, 3> shares_;
  std::array<Place, in_space> upstream_{};
  std::array<Place, in_space> here_{};
  std::array<Place, in_space> downstream_{};
  std::vector<std::array<double, in_space>> moment_rows_;  ///< of M, for the stored moments
  /// What the stored moments gain at equilibrium from a unit of mass, and of each momentum.
  std::vector<std::array<double, 4>> gains_;
  double potential_kept_;  ///< in each step
};

}  // namespace gpmrt::solver
