#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "gpmrt/solver/simulation.hpp"

namespace gpmrt::output {

/// The observables in the user's units, and the solid cells if there are obstacles. Collective.
void write_snapshot(const std::filesystem::path& path, const solver::Simulation& simulation,
                    const std::string& resolved_case);

/// The XDMF time series of the snapshots at these steps, which lie in the same folder as the index.
std::string xdmf_index(const solver::Plan& plan, const std::vector<solver::Step>& steps);

/// The version of HDF5 that this program runs with.
std::string hdf5_version();

}  // namespace gpmrt::output
