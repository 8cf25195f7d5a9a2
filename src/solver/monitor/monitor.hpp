#pragma once

#include <vector>

#include "solver/monitor/probe.hpp"
#include "solver/monitor/reference_shares.hpp"
#include "solver/stepper.hpp"

namespace gpmrt::solver {

/// Takes the measurements that `measurement_names` lists. Collective.
class Monitor {
 public:
  /// `stated` is in the user's terms, as the measurements are.
  Monitor(const Block& block, const Plan& stated, const std::vector<Probe>& probes);

  std::vector<double> measure(Stepper& stepper);
  [[nodiscard]] std::vector<Statistics> statistics(std::vector<Expr> values, const StateView& state,
                                                   double time) const;

 private:
  using Results = std::map<std::string, double>;
  struct Gauge {
    std::string name;
    Interpolation plain;
    Interpolation of_pressure;
  };

  void measure_fields(const StateView& state, double time, Results& results);
  void measure_integrals(const StateView& state, double time, Results& results) const;
  void measure_surfaces(Stepper& stepper, Results& results) const;

  const Block& block_;
  const Plan& stated_;
  ReferenceShares shares_;
  std::vector<std::string> names_;
  std::vector<model::Observable> tallied_;  ///< the observables, and then their errors
  CellFunction values_;
  std::vector<Gauge> gauges_;
};

}  // namespace gpmrt::solver
