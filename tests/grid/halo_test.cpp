#include "gpmrt/grid/halo.hpp"

#include "support/experiment.hpp"

namespace gpmrt::test {
namespace {

/// Each cell holds its own position, so misplaced data shows exactly.
int misplaced_ghosts(const grid::Grid& grid, int depth) {
  const grid::Field field(grid, 2);
  const grid::Rect known = grid.within_domain(depth);
  for (int y = 0; y < grid.owned().y1; ++y) {
    for (int x = 0; x < grid.owned().x1; ++x) {
      field.row(0, y)[x] = 1 + grid.global_index(0, x);
      field.row(1, y)[x] = 1 + grid.global_index(1, y);
    }
  }
  grid::Halo(grid, 2, depth).exchange(field);
  int count = 0;
  for (int y = known.y0; y < known.y1; ++y) {
    for (int x = known.x0; x < known.x1; ++x) {
      if (field.row(0, y)[x] != 1 + grid.global_index(0, x) ||
          field.row(1, y)[x] != 1 + grid.global_index(1, y)) {
        ++count;
      }
    }
  }
  return count;
}

TEST(ParallelHalo, FillsEveryGhostFromItsOwner) {
  for (const grid::Split split : {grid::Split{1, 1}, {2, 1}, {1, 3}, {2, 2}, {3, 2}, {1, 6}}) {
    on_ranks(split[0] * split[1], [&](const grid::Communicator& ranks) {
      for (int periodic = 0; periodic < 4; ++periodic) {
        const grid::Grid grid(
            ranks, {.cells = {11, 19}, .periodic = {periodic % 2 == 1, periodic >= 2}}, split, 3);
        EXPECT_EQ(misplaced_ghosts(grid, 1) + misplaced_ghosts(grid, 3), 0)
            << split[0] << " x " << split[1] << ", periodic " << periodic;
      }
    });
  }
}

TEST(ParallelErrors, ReachEveryRank) {
  const grid::Communicator world;
  EXPECT_TRUE(fails_with(Exit::file, {"the last rank"}, [&] {
    world.share_errors([&] {
      if (world.rank() == world.size() - 1) throw file_error("the last rank failed");
    });
  }));
}

TEST(ParallelSplit, NamesTheLargestRankCountThatFits) {
  EXPECT_TRUE(fails_with(Exit::bad_input, {"fits is 6"}, [] {
    grid::choose_split({.cells = {7, 10}}, 8, 3);
  }));
  EXPECT_EQ(grid::choose_split({.cells = {7, 10}}, 6, 3), (grid::Split{2, 3}));
}

}  // namespace
}  // namespace gpmrt::test
