#include "gpmrt/output/checkpoint.hpp"

#include <unistd.h>

#include <fstream>

#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

class ParallelCheckpoint : public testing::Test {
 protected:
  void TearDown() override {
    world.root_does([&] { std::filesystem::remove(path); });
  }

  /// Stops on `before` ranks, and resumes on each of `after`.
  void expect_unbroken(const Sets& sets, solver::Step stop, int before,
                       const std::vector<int>& after) {
    const input::Case its_case = make_case(unit_grid, sets + cells(101, 29) + steps(12));
    const Fields expected = world.is_root() ? solve(its_case) : Fields();
    on_ranks(before, [&](const grid::Communicator& ranks) {
      Experiment run(its_case, ranks);
      run.advance(stop);
      output::write_checkpoint(path, run, its_case, 0);
    });
    for (const int count : after) {
      on_ranks(count, [&](const grid::Communicator& ranks) {
        solver::Simulation resumed({its_case.problem, its_case.options, count}, ranks);
        output::restore(resumed, its_case, output::open_checkpoint(ranks, path));
        resumed.advance(12 - stop);
        const Fields fields = fields_of(resumed);
        if (!ranks.is_root()) return;
        EXPECT_TRUE(same_bits(expected, fields)) << before << " to " << count << " ranks at step "
                                                 << stop << testing::PrintToString(sets);
      });
    }
  }

  const grid::Communicator world;
  const std::filesystem::path path =
      world.broadcast(fmt::format("{}gpmrt_test_{}.h5", testing::TempDir(), getpid()));
};

TEST_F(ParallelCheckpoint, ResumesToTheSameBitsOnAnyRanks) {
  for (const Sets& method : {Sets{}, finite_differences}) {
    for (const Sets& equation :
         {drifting_scalar + on_sides("lr", "scalar", "no-flux"), stirred_flow + driven_box}) {
      for (int before = 1; before <= 4; ++before) {
        expect_unbroken(method + equation + general_propagation, 7, before, {1, 2, 3, 4});
      }
    }
  }
}

TEST_F(ParallelCheckpoint, ResumesDuringTheFiniteDifferenceStart) {
  for (int stop = 0; stop <= 3; ++stop) {
    expect_unbroken(finite_differences + stirred_flow + driven_box + Sets{"flow.rates.bulk=shear"},
                    stop, 1 + stop, {4 - stop});
    expect_unbroken(finite_differences + nonlinear_scalar, stop, 4 - stop, {1 + stop});
  }
}

TEST_F(ParallelCheckpoint, HoldsAllStateOfCoupledAndNonlinearProblems) {
  for (const Sets& scheme :
       {Sets{}, finite_differences, finite_differences + Sets{"parallel.steps_per_exchange=2"},
        Sets{"parallel.steps_per_exchange=4"}}) {
    expect_unbroken(scheme + everything, 7, 4, {3});
    expect_unbroken(scheme + nonlinear_scalar + Sets{"scalar.auxiliary=1e-3 * phi^2"} +
                        on_sides("lr", "scalar", "{ value = 1 }"),
                    7, 2, {4});
  }
}

TEST_F(ParallelCheckpoint, HoldsTheWeightedBasisCentralMomentsAndReferences) {
  expect_unbroken(
      everything + general_propagation +
          Sets{"scalar.basis=weighted", "scalar.reference=0.5", "flow.collision=central",
               "flow.reference_pressure=1e-3", "parallel.steps_per_exchange=3"},
      7, 4, {3});
}

// HDF5 pads its headers, so a few bytes hold nothing; a flip there must leave the state whole.
TEST_F(ParallelCheckpoint, NoFlippedBitOrTruncationChangesWhatIsRead) {
  if (!world.is_root()) return;
  const grid::Communicator alone(MPI_COMM_SELF);
  const input::Case its_case = make_case(unit_grid, drifting_scalar + cells(5, 4));
  output::write_checkpoint(path, Experiment(its_case).finish(), its_case, 0);
  const output::Checkpoint whole = output::open_checkpoint(alone, path);
  std::string bytes(file_size(path), '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  const auto is_caught = [&](const std::string& content) {
    std::ofstream(path, std::ios::binary) << content;
    return static_cast<bool>(fails_with(Exit::file, {}, [&] {
      EXPECT_EQ(output::open_checkpoint(alone, path).checksums, whole.checksums);
    }));
  };
  Random random(11);
  int caught = 0;
  for (int attempt = 0; attempt < 300; ++attempt) {
    std::string damaged = bytes;
    char& byte = damaged[random.below(bytes.size())];
    byte = static_cast<char>(byte ^ (1 << random.below(8)));
    caught += is_caught(damaged) ? 1 : 0;
    EXPECT_TRUE(is_caught(bytes.substr(0, random.below(bytes.size()))));
  }
  EXPECT_GT(caught, 270);
}

}  // namespace
}  // namespace gpmrt::test
