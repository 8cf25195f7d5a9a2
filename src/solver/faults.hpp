#pragma once

#include <optional>

#include "solver/block.hpp"

namespace gpmrt::solver {

/// The first failure that a rank meets while stepping. Ranks carry on until they next compare
/// notes, so no step waits for a reduction, and the report still has the exact step and cell.
class Faults {
 public:
  /// `stated` is in the user's terms, as the messages are.
  Faults(const Block& block, const Plan& stated) : block_(block), stated_(stated) {}

  /// Looks in `values`, which belong to the cells of `run`, for an owned fluid cell that is not
  /// finite, and works out the cause from the state there.
  void inspect(const double* values, const Rect& run, const StateView& state, Step step);
  /// The same for a flow's density that is not positive.
  void inspect_density(const Rect& run, const StateView& state, Step step);
  void record(Step step, const Cell& cell, const Error& error);

  /// Throws the earliest fault of any rank on all of them. Collective.
  void raise() const;
  void forget() { first_.reset(); }

  [[nodiscard]] std::string when(Step step) const;

 private:
  struct Fault {
    std::array<double, 2> order;  ///< the step, then the cell's number in the domain
    Error error;
  };

  [[nodiscard]] std::array<double, 2> order(Step step, const Cell& cell) const;
  [[nodiscard]] Error explain(const Cell& cell, const StateView& state, Step step) const;

  [[nodiscard]] Error divergence(const Cell& cell, Step step, const std::string& symptom) const;

  const Block& block_;
  const Plan& stated_;
  std::optional<Fault> first_;
};

}  // namespace gpmrt::solver
