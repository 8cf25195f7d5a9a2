// Whole steps for one row, from moments to moments. They are the fastest kernels, for the commonest
// models, and know nothing of boundaries.
#pragma once

#include "gpmrt/kernel/kernels.hpp"

namespace gpmrt::kernel {

/// One call takes in a row of old moments, at cells -1 to n, and finishes the row that lies the
/// kernel's *lead* below it. What the rows between still need is carried from call to call.
struct DirectRow {
  const double* incoming;
  double* finished;
  std::ptrdiff_t stride;  ///< between the moments of either row
  std::ptrdiff_t ahead;   ///< from `incoming` to the cells to prefetch, or 0
  double* carried;        ///< `carried_rows` rows, `row_pitch` apart, with a group before each
  unsigned turn;          ///< one more in each call
};

inline constexpr int carried_rows = 24;
inline constexpr int scalar_lead = 1;

/// A flow whose acceleration is uniform. Its step has the bits of `collide_flow` and `propagate`.
struct FlowStep {
  FlowCollision collision;
  std::array<double, 3> shares;  ///< behind, here and beyond
};

/// A propagation, as it acts on the even and odd parts E and O of two opposite populations.
struct ScalarShares {
  explicit ScalarShares(const Propagation& propagation);

  double a;
  double b;
  double flux_unit;  ///< b / a, in which a O sends the flux 1
  double even_flux;  ///< what b E sends, in that unit
  double odd_kept;   ///< what a O keeps in its cell, in that unit
};

/// Any scalar that stores phi and j. Even sum 0 of `parts` is the mass that stays in a cell, and
/// the other sums are b E and a O. They have no bias.
struct ScalarStep {
  static constexpr int most_terms = 8;  ///< of each kind, and there is at least one

  ScalarShares shares;
  PairedCollision parts;
};

/// A `ScalarCollision`, as the weights of what a row sends to itself and to its neighbours. The
/// row's inputs are phi, and P and Q, where the diagonal populations have a O = e_x P + e_y Q.
struct LinearScalarStep {
  LinearScalarStep(const ScalarCollision& collision, const Propagation& propagation);

  /// The weights of phi(x), of phi(x - 1) + phi(x + 1), and of phi(x - 1) - phi(x + 1).
  struct Weights {
    double centre = 0;
    double sum = 0;
    double difference = 0;
  };

  ScalarShares shares;
  std::array<std::array<double, 3>, 2> odd_parts{};  ///< P and Q, from phi, j_x and j_y
  Weights even_up;                                   ///< b E of the populations that move up
  double odd_up = 0;  ///< a O - Q of the one that moves straight up, for a unit phi
  Weights flux_x_up;
  Weights mass_here;
  Weights flux_x_here;
  double flux_y_here = 0;
};

/// Each returns false if the incoming row may hold a value that is not finite.
using FlowStepFunction = bool (*)(const FlowStep&, const DirectRow&, int n);
using LinearScalarStepFunction = bool (*)(const LinearScalarStep&, const DirectRow&, int n);
/// The inputs start a group before the incoming row.
using ScalarStepFunction = bool (*)(const ScalarStep&, const double* const* inputs,
                                    const DirectRow&, int n);

struct FlowKernel {
  FlowStepFunction take;
  int lead;
};

struct DirectKernels {
  FlowKernel (*flow)(const FlowStep&, int stored, bool forced) = nullptr;
  LinearScalarStepFunction linear_scalar = nullptr;
  ScalarStepFunction scalar = nullptr;
};

}  // namespace gpmrt::kernel
