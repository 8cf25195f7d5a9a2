#include "output/stretches.hpp"

#include <cstdint>

namespace gpmrt::output {
namespace {

/// Where part `k` of `parts` nearly equal ones begins.
int cut(int length, int k, int parts) { return static_cast<int>(std::int64_t{length} * k / parts); }

/// Whole rows, or a part of one if there are more ranks than rows.
grid::Rect share_of(const grid::Rect& rows, int rank, int ranks) {
  if (rows.height() >= ranks) {
    return rows.with(1, rows.y0 + cut(rows.height(), rank, ranks),
                     rows.y0 + cut(rows.height(), rank + 1, ranks));
  }
  const int parts = ranks / rows.height();
  const int y = rows.y0 + rank / parts;
  if (y >= rows.y1) return {};
  return {cut(rows.x1, rank % parts, parts),
          cut(rows.x1, rank % parts + 1, parts),
          y,
          y + 1,
          rows.z0,
          rows.z1};
}

}  // namespace

Stretches::Stretches(const grid::Grid& grid) : row_length_(grid.domain().cells[0]) {
  const auto [x, y, z] = grid.position();
  MPI_Comm_dup(grid.communicator().handle(), &all_);
  MPI_Comm_split(all_, z * grid.split()[1] + y, x, &side_by_side_);
}

Stretches::~Stretches() {
  MPI_Comm_free(&side_by_side_);
  MPI_Comm_free(&all_);
}

grid::Patch Stretches::regroup(grid::Patch band) const {
  const grid::Communicator ranks(side_by_side_);
  if (ranks.size() == 1 || band.cells.height() <= 1) return band;
  const grid::Rect rows = band.cells.with(0, 0, row_length_);
  return gather(ranks, std::move(band), share_of(rows, ranks.rank(), ranks.size()));
}

void Stretches::pass_to_root(const grid::Patch& stretch,
                             const std::function<void(const grid::Patch&)>& take) const {
  const grid::Communicator ranks(all_);
  std::vector<grid::Rect> rects(ranks.is_root() ? ranks.size() : 0);
  MPI_Gather(&stretch.cells, sizeof(grid::Rect), MPI_BYTE, rects.data(), sizeof(grid::Rect),
             MPI_BYTE, 0, all_);
  if (!ranks.is_root()) {
    // Synchronous, so that the root need not hold what it has not asked for.
    MPI_Ssend(stretch.values.data(), static_cast<int>(stretch.values.size()), MPI_DOUBLE, 0, 0,
              all_);
    return;
  }
  take(stretch);
  for (int rank = 1; rank < ranks.size(); ++rank) {
    grid::Patch other(rects[rank]);
    MPI_Recv(other.values.data(), static_cast<int>(other.values.size()), MPI_DOUBLE, rank, 0, all_,
             MPI_STATUS_IGNORE);
    take(other);
  }
}

}  // namespace gpmrt::output
