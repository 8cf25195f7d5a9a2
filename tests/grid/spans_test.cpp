#include "gpmrt/grid/spans.hpp"

#include "support/experiment.hpp"

namespace gpmrt::test {
namespace {

TEST(GridSpans, BridgeOnlyShortGapsWithinARow) {
  const std::vector<std::string> picture{".#..#...##.", "..........#", "#.........."};
  const grid::Rect bounds{-2, 9, -1, 2};
  const grid::Spans cells(bounds, [&](int x, int y) { return picture[y + 1][x + 2] == '#'; });
  const auto bridged = [&](int gap) {
    std::vector drawn(picture.size(), std::string(bounds.width(), '.'));
    cells.bridged(gap).for_each(bounds, [&](const grid::Rect& run) {
      drawn[run.y0 + 1].replace(run.x0 + 2, run.width(), run.width(), '#');
    });
    return drawn;
  };
  EXPECT_EQ(bridged(1), picture);
  EXPECT_EQ(bridged(2), (std::vector<std::string>{".####...##.", picture[1], picture[2]}));
  EXPECT_EQ(bridged(20), (std::vector<std::string>{".#########.", picture[1], picture[2]}));
}

}  // namespace
}  // namespace gpmrt::test
