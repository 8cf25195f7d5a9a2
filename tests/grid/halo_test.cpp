#include "gpmrt/grid/halo.hpp"

#include "support/experiment.hpp"

namespace gpmrt::test {
namespace {

/// Each cell holds its own position, so misplaced data shows exactly.
int misplaced_ghosts(const grid::Grid& grid, int depth) {
  const grid::Field field(grid, 3);
  grid.owned().for_each_cell([&](const Cell& cell) {
    for (int axis = 0; axis < 3; ++axis) *field.at(axis, cell) = 1 + grid.global_cell(cell)[axis];
  });
  grid::Halo(grid, 3, depth).exchange(field);
  int count = 0;
  grid.within_domain(depth).for_each_cell([&](const Cell& cell) {
    for (int axis = 0; axis < 3; ++axis) {
      if (*field.at(axis, cell) != 1 + grid.global_cell(cell)[axis]) ++count;
    }
  });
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

TEST(ParallelHalo, FillsEdgesAndCornersInThreeDimensions) {
  for (const grid::Split split :
       {grid::Split{1, 1, 1}, {1, 1, 2}, {2, 1, 3}, {1, 3, 2}, {3, 2, 1}}) {
    on_ranks(split[0] * split[1] * split[2], [&](const grid::Communicator& ranks) {
      for (int periodic = 0; periodic < 8; ++periodic) {
        const model::Domain domain{
            .dimensions = 3,
            .cells = {11, 10, 29},
            .periodic = {periodic % 2 == 1, periodic % 4 >= 2, periodic >= 4}};
        const grid::Grid grid(ranks, domain, split, 3);
        EXPECT_EQ(misplaced_ghosts(grid, 1) + misplaced_ghosts(grid, 3), 0)
            << testing::PrintToString(split) << ", periodic " << periodic;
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
