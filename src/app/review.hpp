// A look at a case before it runs: what it implies, and what to warn of.
#pragma once

#include "app/commands.hpp"
#include "gpmrt/analysis/stability.hpp"

namespace gpmrt::app {

/// Checks the formulas on a sample of cells, prints the warnings, and returns the derived
/// parameters. Collective.
Json review(const Context& context, const input::Case& its_case, const solver::Plan& plan);
/// The same, but for printing.
Json review_quietly(const Context& context, const input::Case& its_case, const solver::Plan& plan);

/// Above this, a flow's compressibility spoils it.
inline constexpr double high_flow_mach_number = 0.3;

inline const char* kind_of_kernels(const solver::Plan& plan) {
  return plan.is_generated ? "generated" : "portable";
}

/// The result of `review`, as a few lines of text.
std::string describe(const Json& review);

/// A frozen problem's rates by moment, and the rest weight in one dimension.
Json rates_of(model::Problem frozen_problem);

Json to_json(const analysis::Stability& stability, const model::Domain& domain);
std::string describe(const analysis::Stability& stability, const model::Domain& domain);

/// The most bytes that this process has had resident.
double peak_memory();
/// An estimate of the memory of one rank's fields.
double bytes_per_rank(const input::Case& its_case, const solver::Plan& plan);
/// The bytes that every rank could still take. Collective.
double spare_memory(const grid::Communicator& communicator);
/// Throws unless the fields fit on every node. Collective.
void require_memory(const grid::Communicator& communicator, const input::Case& its_case,
                    const solver::Plan& plan);

}  // namespace gpmrt::app
