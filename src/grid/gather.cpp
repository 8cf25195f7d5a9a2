#include "gpmrt/grid/gather.hpp"

#include <array>

namespace gpmrt::grid {
namespace {

/// The overlaps of one patch with a rectangle of each rank, as MPI_Alltoallv wants them.
struct Overlaps {
  std::vector<int> counts;
  std::vector<int> offsets;
  std::vector<double*> cells;

  Overlaps(const Communicator& communicator, Patch& own, const Rect& offered) {
    std::vector<Rect> rects(communicator.size());
    MPI_Allgather(&offered, 4, MPI_INT, rects.data(), 4, MPI_INT, communicator.handle());
    for (const Rect& rect : rects) {
      const Rect shared = rect & own.cells;
      offsets.push_back(static_cast<int>(cells.size()));
      counts.push_back(static_cast<int>(shared.size()));
      for (int y = shared.y0; y < shared.y1; ++y) {
        for (int x = shared.x0; x < shared.x1; ++x) cells.push_back(&own.at(x, y));
      }
    }
  }
};

}  // namespace

Patch gather(const Communicator& communicator, Patch held, const Rect& wanted) {
  Patch result(wanted);
  const Overlaps sent(communicator, held, wanted);
  const Overlaps received(communicator, result, held.cells);
  std::vector<double> outbox(sent.cells.size());
  std::vector<double> inbox(received.cells.size());
  for (std::size_t k = 0; k < outbox.size(); ++k) outbox[k] = *sent.cells[k];
  MPI_Alltoallv(outbox.data(), sent.counts.data(), sent.offsets.data(), MPI_DOUBLE, inbox.data(),
                received.counts.data(), received.offsets.data(), MPI_DOUBLE, communicator.handle());
  for (std::size_t k = 0; k < inbox.size(); ++k) *received.cells[k] = inbox[k];
  return result;
}

}  // namespace gpmrt::grid
