// The times here come from a model of a machine, and from no clock.
#include "solver/width_tuner.hpp"

#include "support/experiment.hpp"

namespace gpmrt::test {
namespace {

/// The mean cost of a cell over some strips, where the fastest width costs 1 and the others 1.4.
double mean_cost(solver::WidthTuner& tuner, int fastest, int strips, Random& random) {
  double cost = 0;
  double updates = 0;
  for (int k = 0; k < strips; ++k) {
    const int cells = tuner.width() * 4096;
    const double its_cost = cells * (tuner.width() == fastest ? 1 : 1.4);
    tuner.record(cells, 1e-9 * its_cost * random.between(0.95, 1.05));
    cost += its_cost;
    updates += cells;
  }
  return cost / updates;
}

TEST(SolverWidths, SettleOnTheFastestAndFollowAChange) {
  Random random(5);
  for (const int fastest : solver::WidthTuner::widths) {
    solver::WidthTuner tuner;
    mean_cost(tuner, fastest, 30, random);
    EXPECT_LT(mean_cost(tuner, fastest, 5000, random), 1.03) << fastest;
    const int later = fastest == 128 ? 2048 : 128;
    mean_cost(tuner, later, 5000, random);
    EXPECT_LT(mean_cost(tuner, later, 5000, random), 1.03) << fastest << " to " << later;
  }
}

// Thirty strips of the first width cover a grid of 4096 cells twice.
TEST(SolverWidths, CostAShortRunLittle) {
  Random random(6);
  solver::WidthTuner tuner;
  EXPECT_LT(mean_cost(tuner, solver::WidthTuner::widths.front(), 30, random), 1.1);
}

// Two passes of 16 fused steps over 4096² cells, where strips beyond 256 cells overflow the cache.
TEST(SolverWidths, CostAShortFusedRunLittleOnANoisyMachine) {
  Random random(7);
  constexpr int runs = 100;
  constexpr int columns = 2 * 4096;
  double cost = 0;
  for (int run = 0; run < runs; ++run) {
    solver::WidthTuner tuner;
    for (int x = 0; x < columns;) {
      const int width = std::min(tuner.width(), columns - x);
      const double its_cost = width * (width > 256 ? 1.8 : 1);
      tuner.record(std::size_t{16} * 4096 * width, 1e-4 * its_cost * random.between(0.7, 1.3));
      cost += its_cost;
      x += width;
    }
  }
  EXPECT_LT(cost / runs / columns, 1.1);
}

}  // namespace
}  // namespace gpmrt::test
