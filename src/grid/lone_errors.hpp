// An exception that only some ranks throw must end the job: the others would wait for ever.
#pragma once

#include <string>

#include "gpmrt/core/error.hpp"

namespace gpmrt::grid {

/// While one lives, a `Communicator` of all ranks calls `require_all_ranks_failed` before it is
/// used inside a catch block. So no handler can wait for a rank that never threw. Collective.
class LoneErrorGuard {
 public:
  LoneErrorGuard();
  ~LoneErrorGuard();
  LoneErrorGuard(const LoneErrorGuard&) = delete;
  LoneErrorGuard& operator=(const LoneErrorGuard&) = delete;

  /// Zero if there is no guard.
  static int guarded_ranks();
};

/// For a catch block, under a guard. Returns if all ranks get here within some seconds, with the
/// same exit code. Otherwise one of those that did prints its exception, and aborts the job.
void require_all_ranks_failed();

/// Prints the cause with this rank's number, and ends all ranks if there are others.
void abort_job(const std::string& cause, Exit code);

}  // namespace gpmrt::grid
