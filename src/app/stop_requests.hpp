#pragma once

#include <optional>
#include <string>

#include "gpmrt/output/folder.hpp"

namespace gpmrt::app {

/// Seconds since the process began.
double wall_seconds();

/// From the forms of sbatch --time. As there, zero means no limit.
double parse_wall_time(const std::string& text);

/// The reasons to checkpoint and stop early: USR1 to any rank, a STOP file, and the wall time.
class StopRequests {
 public:
  /// Call first thing, so that an early USR1 does not kill the process.
  static void listen();

  StopRequests(const grid::Communicator& communicator, const output::Folder& folder,
               double wall_time)
      : communicator_(communicator), folder_(folder), wall_time_(wall_time) {}

  /// Why to stop now, given how long going on until the next call and then stopping would take.
  /// Throws if another run has taken the folder. Collective.
  [[nodiscard]] std::optional<std::string> reason(double seconds_needed) const;

 private:
  grid::Communicator communicator_;
  const output::Folder& folder_;
  double wall_time_;
};

}  // namespace gpmrt::app
