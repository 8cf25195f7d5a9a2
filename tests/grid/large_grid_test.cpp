// Grids of more than 2^31 cells, and the pairs that programs for two dimensions use.
#include "gpmrt/grid/field.hpp"
#include "grid/blocks.hpp"
#include "support/experiment.hpp"

namespace gpmrt::test {
namespace {

const model::Domain huge_cube{.dimensions = 3, .cells = {4096, 4096, 4096}};

TEST(GridLarge, CountsCellsBeyond32Bits) {
  const grid::Rect all = grid::Rect::from({}, huge_cube.cells);
  EXPECT_EQ(huge_cube.cell_count(), 0x1p36);
  EXPECT_EQ(all.size(), std::size_t{1} << 36);
  EXPECT_EQ(all.cell_number({4095, 4095, 4095}), all.size() - 1);
  EXPECT_EQ(model::Window{.count = huge_cube.cells}.size(), all.size());
}

TEST(GridLarge, SplitsWithIndicesThatFit32Bits) {
  for (const int ranks : {32768, 30000, 1 << 20}) {
    const grid::Split split = grid::choose_split(huge_cube, ranks, 2);
    EXPECT_EQ(split[0] * split[1] * split[2], ranks);
    double points = 1;
    for (const int count : split) points *= grid::dmda_points(4096, count) + 2;
    EXPECT_LT(points, 0x1p31);
  }
}

TEST(GridLarge, BlocksAreEvenAndTheFirstIsLargest) {
  for (const auto& [cells, ranks] : {std::pair(4096, 30), {1'000'000'007, 32768}, {801, 100}}) {
    const int points = grid::dmda_points(cells, ranks);
    const auto begin = [&, cells = cells, ranks = ranks](int rank) {
      return grid::first_cell(points / ranks * rank, points, cells);
    };
    EXPECT_EQ(begin(ranks), cells);
    for (int rank = 0; rank < ranks; ++rank) {
      ASSERT_GE(begin(rank + 1) - begin(rank), cells / ranks);
      ASSERT_LE(begin(rank + 1) - begin(rank), begin(1));
    }
  }
}

TEST(ParallelLargeGrid, BlocksCoverItOnce) {
  const grid::Communicator world;
  const grid::Grid grid(world, huge_cube, grid::choose_split(huge_cube, world.size(), 2), 2);
  const grid::Rect mine = grid.owned_globally();
  EXPECT_EQ(world.sum(static_cast<double>(mine.size())), huge_cube.cell_count());
  EXPECT_EQ(mine & grid::Rect::from({}, huge_cube.cells), mine);
}

// Only the pages that are touched take memory.
TEST(GridLarge, AFieldReachesEveryCell) {
  const model::Domain domain{.dimensions = 3, .cells = {1300, 1300, 1300}};
  const grid::Grid grid(grid::Communicator(MPI_COMM_SELF), domain, {1, 1, 1}, 2);
  const grid::Field field(grid, 1, grid::Field::Pages::small);
  const Cell last{1299, 1299, 1299};
  EXPECT_GT(field.at(0, last) - field.at(0, {}), 0x1p31);
  const double value = 3;
  grid::Planes(field).unpack(grid::Rect::from(last), &value);
  EXPECT_EQ(field.row(0, 1299, 1299)[1299], value);
}

TEST(GridAxes, ActAsPairs) {
  model::Domain domain;
  domain.cells = std::array{5, 7};
  const auto [nx, ny] = domain.cells;
  const std::array<int, 2> pair = domain.cells;
  EXPECT_EQ(pair, (std::array{nx, ny}));
  EXPECT_TRUE(domain.cells == pair);
  EXPECT_EQ(domain.cell_count(), 35);
}

}  // namespace
}  // namespace gpmrt::test
