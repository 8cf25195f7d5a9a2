#include "solver/tiling.hpp"

#include "support/experiment.hpp"

namespace gpmrt::test {
namespace {

// The planes set the tiles' shape: the most give the lowest bands on any machine.
TEST(SolverTiling, UpdatesEachCellOnceAStepAndAfterWhatItReads) {
  const grid::Rect owned{0, 1100, 0, 75};
  constexpr int steps = 5;
  for (const auto& [reach, planes] : {std::pair(1, 3), {1, 1000}, {2, 9}, {2, 1000}}) {
    std::vector<grid::Rect> regions;
    for (int left = steps - 1; left >= 0; --left) {
      regions.push_back(owned.grown(left * reach, left * reach));
    }
    const grid::Rect all = regions.front();
    std::vector<int> steps_taken(all.size());
    const auto taken = [&](int x, int y) -> int& {
      return steps_taken[(y - all.y0) * all.width() + x - all.x0];
    };
    const auto cells_that = [&](const grid::Rect& rect, const auto& holds) {
      std::size_t count = 0;
      for (int y = rect.y0; y < rect.y1; ++y) {
        for (int x = rect.x0; x < rect.x1; ++x) count += holds(taken(x, y)) ? 1 : 0;
      }
      return count;
    };
    const int margin = reach;
    solver::Tiling(reach, planes).cover(regions, [&](int step, const grid::Rect& tile) {
      const grid::Rect read = tile.grown(margin, margin) & all;
      EXPECT_EQ(cells_that(read, [&](int count) { return count < step; }), 0U);
      EXPECT_EQ(cells_that(tile, [&](int& count) { return count++ != step; }), 0U);
    });
    EXPECT_EQ(cells_that(owned, [](int count) { return count == steps; }), owned.size());
  }
}

}  // namespace
}  // namespace gpmrt::test
