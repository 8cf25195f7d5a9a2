#include "output/parallel_file.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <numeric>

#include "gpmrt/output/checkpoint.hpp"
#include "storage/files.hpp"
#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

/// All ranks' count of bytes so far: "rchar:" for those read, and "wchar:" for those written.
double bytes_moved(const grid::Communicator& ranks, const std::string& counter) {
  std::ifstream table("/proc/self/io");
  std::string label;
  double bytes = 0;
  while (table >> label >> bytes && label != counter) continue;
  return ranks.sum(bytes);
}

/// While it lives, this process cannot write beyond that offset of any file.
class SizeLimit {
 public:
  explicit SizeLimit(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit lowered{std::min(bytes, before_.rlim_max), before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &lowered);
  }
  ~SizeLimit() {
    setrlimit(RLIMIT_FSIZE, &before_);
    std::signal(SIGXFSZ, handler_);
  }

 private:
  void (*handler_)(int);
  rlimit before_{};
};

class ParallelWriting : public testing::Test {
 protected:
  void SetUp() override {
    if (world.size() != 6) GTEST_SKIP() << "needs 6 ranks";
  }
  void TearDown() override {
    world.root_does([&] { std::filesystem::remove(path); });
  }

  [[nodiscard]] solver::Simulation on_split(const input::Case& its_case,
                                            const grid::Split& split) const {
    solver::Plan plan(its_case.problem, its_case.options, world.size());
    plan.split = split;
    return {plan, world};
  }

  /// Gives each cell its own position in the dataset.
  static void write_positions(output::ParallelFile& file, int row_length) {
    file.write_field("position", [&](const output::Band& band, double* values) {
      const auto& [first, count] = std::tie(band.window.first, band.window.count);
      for (int j = 0; j < count[1]; ++j, values += count[0]) {
        std::iota(values, values + count[0], (first[1] + j) * row_length + first[0]);
      }
    });
  }

  const grid::Communicator world;
  const std::filesystem::path path =
      world.broadcast(fmt::format("{}gpmrt_writing_{}.h5", testing::TempDir(), getpid()));
};

TEST_F(ParallelWriting, NoSplitMovesMuchMoreThanTheCheckpointHolds) {
  // Each block takes two rounds.
  const input::Case its_case = make_case(unit_grid, drifting_scalar + cells(601, 701));
  for (const grid::Split& split : {grid::Split{1, 6}, {2, 3}, {3, 2}, {6, 1}}) {
    SCOPED_TRACE(testing::PrintToString(split));
    solver::Simulation simulation = on_split(its_case, split);
    simulation.start();
    const double written = bytes_moved(world, "wchar:");
    output::write_checkpoint(path, simulation, its_case, 0);
    const auto size = static_cast<double>(file_size(path));
    EXPECT_NEAR((bytes_moved(world, "wchar:") - written) / size, 1, 0.05);

    solver::Simulation resumed = on_split(its_case, split);
    const double read = bytes_moved(world, "rchar:");
    output::restore(resumed, its_case, output::open_checkpoint(world, path));
    EXPECT_NEAR((bytes_moved(world, "rchar:") - read) / size, 2, 0.1);  // to verify, and to load
  }
}

TEST_F(ParallelWriting, EveryCellLandsInItsPlace) {
  // Fewer rows than ranks beside each other, rows longer than a band, and a last band of one row.
  for (const auto& [nx, ny] : {std::array{13, 4}, {31, 5}, {400000, 4}, {60000, 13}}) {
    const input::Case its_case = make_case(unit_grid, drifting_scalar + cells(nx, ny));
    for (const grid::Split& split : {grid::Split{3, 2}, {6, 1}}) {
      const solver::Simulation simulation = on_split(its_case, split);
      output::ParallelFile file(path, simulation, "", 1);
      write_positions(file, nx);
      file.finish();
      if (!world.is_root()) continue;
      std::vector<double> found(nx * ny);
      std::vector<double> expected(nx * ny);
      std::iota(expected.begin(), expected.end(), 0);
      storage::Reader(path).read("position", {.count = {nx, ny}}, found.data());
      EXPECT_TRUE(found == expected) << nx << " by " << ny << ", " << split[0] << " across";
    }
  }
}

TEST_F(ParallelWriting, AWriteThatFailsAnywhereReachesAllRanksAndLeavesNothing) {
  const input::Case its_case = make_case(unit_grid, drifting_scalar + cells(48, 36));
  const solver::Simulation simulation = on_split(its_case, {3, 2});
  for (const bool in_metadata : {false, true}) {
    for (const int failing : {0, 5, -1}) {        // or all
      if (in_metadata && failing == 5) continue;  // which need not write any
      EXPECT_TRUE(fails_with(Exit::file, {path.string(), "File too large"}, [&] {
        output::ParallelFile file(path, simulation, "", 1);
        if (in_metadata) write_positions(file, 48);
        const SizeLimit limit(failing == world.rank() || failing < 0 ? 0 : RLIM_INFINITY);
        if (!in_metadata) write_positions(file, 48);
        file.finish();
      }));
      world.root_does([&] { EXPECT_FALSE(exists(path) || exists(storage::draft_of(path))); });
    }
  }
}

}  // namespace
}  // namespace gpmrt::test
