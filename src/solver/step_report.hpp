// What the generated step does for one cell, away from any boundary.
#pragma once

#include <string>

#include "gpmrt/solver/plan.hpp"

namespace gpmrt::solver {

struct StepReport {
  int operations = 0;  ///< a multiply-add counts as two, and a library's function as one
  int bytes = 0;       ///< to and from memory, if no steps are fused
  std::string listing;
};

/// The plan's kernels must be generated ones. Nothing is compiled.
StepReport report_step(const Plan& plan);

}  // namespace gpmrt::solver
