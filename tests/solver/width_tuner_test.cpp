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

}  // namespace
}  // namespace gpmrt::test
