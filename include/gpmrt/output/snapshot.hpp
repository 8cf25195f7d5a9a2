#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "gpmrt/output/folder.hpp"
#include "gpmrt/solver/simulation.hpp"

namespace gpmrt::output {

/// The observables in the user's units, and the solid cells if there are obstacles. Collective.
void write_snapshot(const std::filesystem::path& path, const solver::Simulation& simulation,
                    const std::string& resolved_case);

/// The XDMF time series of the snapshots at these steps, which lie in the same folder as the index.
std::string xdmf_index(const solver::Plan& plan, const std::vector<solver::Step>& steps);
/// The same if some of them are `flat`.
std::string xdmf_index(const solver::Plan& plan, const std::vector<solver::Step>& steps,
                       const std::set<solver::Step>& flat);

/// The steps of the folder's snapshots that lack the fields' views of rank 3, as those of release
/// 1.0 do. Only the root gets them. Collective.
std::set<solver::Step> flat_snapshots(const grid::Communicator& communicator, const Folder& folder);

/// The version of HDF5 that this program runs with.
std::string hdf5_version();

}  // namespace gpmrt::output
