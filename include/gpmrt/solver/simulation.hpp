#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "gpmrt/core/range.hpp"
#include "gpmrt/solver/plan.hpp"
#include "gpmrt/solver/state.hpp"

namespace gpmrt::solver {

struct Probe {
  std::string name;
  std::string key;
  Axes<double> at{};
};

/// What to watch while a simulation runs.
struct Monitoring {
  std::vector<Probe> probes;
  bool steadiness = false;  ///< whether `changes` or `relative_change` will be called
};

/// An expression's values in the fluid cells.
struct Statistics {
  Range range;
  double mean_square = 0;
};

/// How phi, less its reference, or one component of the velocity has changed.
struct Change {
  std::string name;
  double largest = 0;  ///< in any cell
  Range range;         ///< of the present values
};

/// The names of the numbers that `Simulation::measure` gives, in its order.
std::vector<std::string> measurement_names(const model::Problem& problem,
                                           const std::vector<Probe>& probes);

struct Workings;

/// A problem in motion on a group of ranks. Its results do not depend on their number.
/// Everything is collective but the accessors and `evaluate`, and errors reach all ranks.
class Simulation {
 public:
  /// Allocates the fields. Call `start` or `restore` next.
  Simulation(Plan plan, const grid::Communicator& communicator, const Monitoring& monitoring = {});
  ~Simulation();
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  void start();
  /// `read` must fill the owned cells of the planes that it is given, which hold zeros.
  void restore(Step step, const std::function<void(const std::vector<SavedPlane>&)>& read);
  [[nodiscard]] std::vector<SavedPlane> saved_planes() const;

  /// Throws if a value stops being finite, or a formula or requirement fails.
  void advance(Step steps);
  /// Throws unless the current state is finite, with a positive density.
  void verify();

  /// Mass, extremes, errors, probes, forces and fluxes, in the user's units.
  std::vector<double> measure();
  /// The relative L2 change of phi or the velocity, whichever is larger, since the previous call
  /// or the start.
  double relative_change();
  /// The same comparison, field by field.
  std::vector<Change> changes();
  /// Of expressions such as `evaluate` takes, with the present state at any time.
  std::vector<Statistics> statistics(const std::vector<formula::Expr>& values, double time);

  /// An expression of place, time and conserved moments on some owned cells, row by row. It sees
  /// phi itself, whatever the reference.
  /// `in_solid`, if given, takes its place in solid cells.
  void evaluate(formula::Expr value, const grid::Rect& cells, double* result,
                std::optional<double> in_solid = {}) const;

  [[nodiscard]] const Plan& plan() const;
  [[nodiscard]] const grid::Grid& grid() const;
  [[nodiscard]] Step step() const;
  [[nodiscard]] double time() const;
  /// For the library's own use.
  [[nodiscard]] Workings workings();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace gpmrt::solver
