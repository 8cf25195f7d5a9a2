// Steady states, found directly: Newton's method on the scheme itself, marching where that stalls,
// and a test of whether the result would last.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "gpmrt/solver/simulation.hpp"

namespace gpmrt::steady {

/// That GMRES keeps.
inline constexpr int usual_directions = 30;
inline constexpr int fewest_directions = 6;

struct Settings {
  double tolerance = 1e-6;
  std::optional<solver::Step> last_step;
  int directions = usual_directions;
  std::vector<Range> covered{};  ///< what an earlier solver gave, if any
};

/// A state on the way. Both numbers are shares of each field's range, in the worst cell.
struct Iterate {
  double residual = 0;         ///< the change in one step
  double distance = HUGE_VAL;  ///< from the steady state, if it can be told yet
};

struct Outcome {
  enum class Status { steady, not_converged, interrupted };
  Status status = Status::steady;
  std::string message{};  ///< why it did not converge, or a doubt about a steady state
};

/// An estimate of what a solve adds to one rank's memory, if that share of the cells is fluid.
double bytes_per_rank(const solver::Plan& plan, int directions, double fluid_share);
/// That share, on the rank where it is largest. Collective.
double fluid_share(solver::Simulation& simulation);
/// Marks the user's solver options as used, for a command that makes no solver.
void accept_options();

/// Tells why only marching can find a problem's steady state. All ranks throw it together.
struct NeedsMarching : std::domain_error {
  using domain_error::domain_error;
};

/// Everything is collective.
class Solver {
 public:
  /// The simulation must have its state, and data that do not change in time. Throws
  /// `NeedsMarching`, or an `Error` if one of the user's PETSc options is wrong.
  Solver(solver::Simulation& simulation, const Settings& settings);
  ~Solver();
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;

  /// Leaves the simulation in the best state. It holds each iterate while `found` is called.
  /// `must_stop` is asked every few dozen steps.
  Outcome solve(const std::function<void(const Iterate&)>& found,
                const std::function<bool()>& must_stop);

  /// The ranges of the slots at the start, which the tolerance is a share of.
  [[nodiscard]] const std::vector<Range>& covered() const;

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace gpmrt::steady
