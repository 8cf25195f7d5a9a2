// Checkpoints: all that a restart needs, in global grid order. docs/file-formats.md has the format.
// Every function here is collective.
#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <map>
#include <string>

#include "gpmrt/input/case.hpp"

namespace gpmrt::output {

inline constexpr std::int64_t checkpoint_format_version = 2;

struct Checkpoint {
  std::filesystem::path path;
  solver::Step step = 0;
  std::string resolved_case;  ///< with every choice written in, whatever the format
  /// The latest estimate of the distance from the steady state.
  double last_change = std::numeric_limits<double>::infinity();
  std::map<std::string, std::uint64_t> checksums;      ///< by dataset
  std::map<std::string, std::uint64_t> map_checksums;  ///< of the case's input datasets, by key
  std::string watch{};  ///< what the run had seen of its fields, as JSON, or nothing
};

/// Reads the file back before it gives it its name.
void write_checkpoint(const std::filesystem::path& path, const solver::Simulation& simulation,
                      const input::Case& its_case, double last_change,
                      const std::string& watch = "");

/// Verifies every checksum. Throws `Exit::file` if the file is damaged, and `Exit::bad_input` if it
/// is from a later version.
Checkpoint open_checkpoint(const grid::Communicator& communicator,
                           const std::filesystem::path& path);

/// The case must have no `physical_differences` from the checkpoint's. Throws if an input dataset
/// or a reference has changed.
void restore(solver::Simulation& simulation, const input::Case& its_case,
             const Checkpoint& checkpoint);

}  // namespace gpmrt::output
