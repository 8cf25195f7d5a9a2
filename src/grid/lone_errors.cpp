#include "grid/lone_errors.hpp"

#include <array>
#include <chrono>
#include <cmath>
#include <thread>

#include "core/host.hpp"
#include "gpmrt/grid/communicator.hpp"

namespace gpmrt::grid {
namespace {

/// A copy of the world, whose messages cannot meet those of the ranks that are still at work.
MPI_Comm failed_ranks = MPI_COMM_NULL;

Error caught_error() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::exception& error) {
    return {Exit::internal, error.what()};
  }
}

bool is_complete(MPI_Request& request) {
  int done = 0;
  MPI_Test(&request, &done, MPI_STATUS_IGNORE);
  return done != 0;
}

}  // namespace

LoneErrorGuard::LoneErrorGuard() { MPI_Comm_dup(MPI_COMM_WORLD, &failed_ranks); }

LoneErrorGuard::~LoneErrorGuard() { MPI_Comm_free(&failed_ranks); }

int LoneErrorGuard::guarded_ranks() {
  return failed_ranks == MPI_COMM_NULL ? 0 : Communicator(failed_ranks).size();
}

void require_all_ranks_failed() {
  if (LoneErrorGuard::guarded_ranks() < 2) return;
  const Communicator ranks(failed_ranks);
  const Error error = caught_error();
  const int code = static_cast<int>(error.code());
  std::array extremes{code, -code};
  std::array<MPI_Request, 3> requests{};
  auto& [all_failed, previous_failed, told_next] = requests;
  MPI_Iallreduce(MPI_IN_PLACE, extremes.data(), 2, MPI_INT, MPI_MAX, failed_ranks, &all_failed);
  MPI_Irecv(nullptr, 0, MPI_INT, (ranks.rank() + ranks.size() - 1) % ranks.size(), 0, failed_ranks,
            &previous_failed);
  MPI_Isend(nullptr, 0, MPI_INT, (ranks.rank() + 1) % ranks.size(), 0, failed_ranks, &told_next);

  const double began = MPI_Wtime();
  while (!is_complete(all_failed) || extremes[0] != -extremes[1]) {
    // For one message and not a node's worth: low ranks speak first, and none before its previous.
    constexpr double patience = 4;
    const bool follows = !ranks.is_root() && is_complete(previous_failed);
    if (MPI_Wtime() - began > (follows ? 5 : 1) * patience + std::log2(ranks.rank() + 1) / 2) {
      abort_job(error.what(), error.code());
    }
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
}

void abort_job(const std::string& cause, Exit code) {
  const Communicator world;
  fmt::print(stderr, "gpmrt: error on rank {}: {} (node {})\n", world.rank(), cause, host_name());
  if (world.size() > 1) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(code));
}

}  // namespace gpmrt::grid
