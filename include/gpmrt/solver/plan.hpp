#pragma once

#include <optional>
#include <string>
#include <vector>

#include "gpmrt/analysis/finite_difference.hpp"
#include "gpmrt/grid/grid.hpp"
#include "gpmrt/kernel/kernels.hpp"
#include "gpmrt/model/system.hpp"

namespace gpmrt::solver {

inline constexpr int max_steps_per_exchange = 64;

/// Choices that change the speed of a run. Only the kernels change its result, by round-off.
struct Options {
  std::optional<int> steps_per_exchange = 1;  ///< chosen for the grid if absent
  std::string simd = "auto";
  /// Whether to generate the kernels. If absent, they are generated where that is possible.
  std::optional<bool> generated{};
};

/// All that is decided before the grid is allocated.
struct Plan {
  /// Throws if the problem cannot run on that many ranks.
  Plan(model::Problem problem_to_solve, const Options& options, int ranks);

  model::Problem problem;
  model::System system;
  const kernel::Kernels* kernels = nullptr;
  std::vector<analysis::FiniteDifferenceScheme> stencils;  ///< for each species, if they are used
  int steps_per_exchange = 1;
  int ghost_width = 2;
  grid::Split split{};
  bool is_generated = false;  ///< or else the kernels are the portable ones
  std::string why_portable;

  /// How far one step reads, in cells.
  [[nodiscard]] int reach() const;
  /// The past levels that a finite-difference step reads.
  [[nodiscard]] int levels() const;
  /// The lattice Boltzmann steps that fill those levels.
  [[nodiscard]] int start_steps() const;
  /// Cells this close to a boundary take the lattice Boltzmann update, as the stencils do not hold.
  [[nodiscard]] int boundary_margin() const;
  /// The stencils' inputs that are computed from the state, and stored with each level.
  [[nodiscard]] std::vector<formula::Expr> computed_inputs() const;
  /// An estimate of the memory of one rank's fields.
  [[nodiscard]] double bytes_per_rank(int extra_planes = 0) const;
};

}  // namespace gpmrt::solver
