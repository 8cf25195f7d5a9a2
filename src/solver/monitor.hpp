#pragma once

#include <vector>

#include "solver/probe.hpp"
#include "solver/stepper.hpp"

namespace gpmrt::solver {

/// Takes the measurements that `measurement_names` lists. Collective.
class Monitor {
 public:
  Monitor(const Block& block, const std::vector<Probe>& probes);

  std::vector<double> measure(Stepper& stepper);

 private:
  using Results = std::map<std::string, double>;

  void measure_fields(const StateView& state, double time, Results& results);
  void measure_surfaces(Stepper& stepper, Results& results) const;

  const Block& block_;
  std::vector<std::string> names_;
  std::vector<model::Observable> tallied_;  ///< the observables, and then their errors
  CellFunction values_;
  std::vector<std::pair<std::string, Interpolation>> probes_;
};

}  // namespace gpmrt::solver
