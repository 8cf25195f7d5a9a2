#include "gpmrt/grid/gather.hpp"

#include <algorithm>
#include <span>

namespace gpmrt::grid {
namespace {

/// The overlaps of one patch with a rectangle of each rank, as MPI_Alltoallv wants them.
struct Overlaps {
  std::vector<int> counts;
  std::vector<int> offsets;
  std::vector<std::span<double>> rows;
  int cells = 0;

  Overlaps(const Communicator& communicator, Patch& own, const Rect& offered) {
    std::vector<Rect> rects(communicator.size());
    MPI_Allgather(&offered, sizeof(Rect), MPI_BYTE, rects.data(), sizeof(Rect), MPI_BYTE,
                  communicator.handle());
    for (const Rect& rect : rects) {
      const Rect shared = rect & own.cells;
      offsets.push_back(cells);
      counts.push_back(static_cast<int>(shared.size()));
      cells += counts.back();
      shared.for_each_row(
          [&](const Rect& run) { rows.emplace_back(&own.at(run.first()), run.width()); });
    }
  }
};

}  // namespace

Patch gather(const Communicator& communicator, Patch held, const Rect& wanted) {
  Patch result(wanted);
  const Overlaps sent(communicator, held, wanted);
  const Overlaps received(communicator, result, held.cells);
  std::vector<double> outbox(sent.cells);
  std::vector<double> inbox(received.cells);
  double* to = outbox.data();
  for (const std::span<double> row : sent.rows) to = std::copy_n(row.data(), row.size(), to);
  MPI_Alltoallv(outbox.data(), sent.counts.data(), sent.offsets.data(), MPI_DOUBLE, inbox.data(),
                received.counts.data(), received.offsets.data(), MPI_DOUBLE, communicator.handle());
  const double* from = inbox.data();
  for (const std::span<double> row : received.rows) {
    std::copy_n(from, row.size(), row.data());
    from += row.size();
  }
  return result;
}

}  // namespace gpmrt::grid
