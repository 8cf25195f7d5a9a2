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
  std::ptrdiff_t ahead;   ///< from `incoming` to the cells to prefetch
  double* carried;        ///< `carried_rows` rows, `row_pitch` apart, with a group before each
  unsigned turn;          ///< one more in each call
};

inline constexpr int carried_rows = 24;
inline constexpr int flow_lead = 2;
inline constexpr int scalar_lead = 1;

/// A flow whose acceleration is uniform. Its step has the bits of `collide_flow` and `propagate`.
struct FlowStep {
  FlowCollision collision;
  std::array<double, 3> shares;  ///< behind, here and beyond
};

/// A `ScalarCollision` and a `Propagation`, as the weights of what a row sends to itself and to its
/// neighbours. The row's inputs are phi and the diagonal populations' odd parts, P and Q.
struct ScalarStep {
  ScalarStep(const ScalarCollision& collision, const Propagation& propagation);

  /// The weights of phi(x), of phi(x - 1) + phi(x + 1), and of phi(x - 1) - phi(x + 1).
  struct Weights {
    double centre = 0;
    double sum = 0;
    double difference = 0;
  };

  std::array<std::array<double, 3>, 2> odd_parts{};  ///< a P and a Q, from phi, j_x and j_y
  Weights even_up;      ///< b times the even parts of the populations that move up
  double odd_up = 0;    ///< a times the odd part of the one that moves straight up, beyond Q
  Weights flux_x_up;    ///< in units of b / a
  Weights mass_here;    ///< what stays in the row
  Weights flux_x_here;  ///< in units of b / a
  double flux_y_here = 0;
  double resting_x = 0;  ///< the weight of P(x) in the row's own j_x, in units of b / a
  double resting_y = 0;  ///< the weight of Q(x) in its j_y
  double a_over_b = 0;
  double b_over_a = 0;
};

/// Each returns false if the incoming row may hold a value that is not finite.
using FlowStepFunction = bool (*)(const FlowStep&, const DirectRow&, int n);
using ScalarStepFunction = bool (*)(const ScalarStep&, const DirectRow&, int n);

struct DirectKernels {
  FlowStepFunction (*flow)(const FlowStep&, int stored, bool forced) = nullptr;
  ScalarStepFunction scalar = nullptr;
};

}  // namespace gpmrt::kernel
