#include <fstream>
#include <regex>
#include <set>

#include "support/cases.hpp"

namespace gpmrt::test {
namespace {

TEST(InputErrors, NameTheFileTheLineAndTheRemedy) {
  const auto refused = [](const std::string& lines, const Sets& words) {
    return fails_with(Exit::bad_input, words, [&] { make_case(unit_grid + lines); });
  };
  EXPECT_TRUE(refused("[scalar]\ndifusivity = 1", {"case.toml:14", "'diffusivity'"}));
  EXPECT_TRUE(refused("[Scalar]\ndiffusivity = 1", {"case.toml:13", "'scalar'"}));
  EXPECT_TRUE(refused("[scalar]\ndiffusivity = true", {"case.toml:14", "expected a number"}));
  EXPECT_TRUE(refused("[scalar]\ndiffusivity = '1 + * x'", {"case.toml:14", "character 5"}));
  EXPECT_TRUE(refused("[scalar]\ndiffusivity = 0,1", {"case.toml:14", "decimal comma"}));
  EXPECT_TRUE(refused("[scalar]\ndiffusivity = “x”", {"case.toml:14", "curly quotes"}));
  EXPECT_TRUE(refused("[scalar]\ndiffusivity = −1", {"case.toml:14", "Unicode minus"}));
  EXPECT_TRUE(refused("[scalar]\ndiffusivity = 1\nrates.bulk = 2", {"case.toml:15", "(0, 2)"}));
  EXPECT_TRUE(
      refused("[flow]\ndensity = 'x'\nviscosity = 1", {"case.toml:14", "cannot depend on x"}));
  EXPECT_TRUE(refused("[flow]\nviscosity = 1\n[boundary]\nleft.flow = 'wall'",
                      {"boundary.right.flow", "missing"}));
  EXPECT_TRUE(refused("", {"nothing to solve"}));
}

TEST(InputErrors, CoverOverridesAndLimits) {
  const auto refused = [](const Sets& sets, const Sets& words) {
    return fails_with(Exit::bad_input, words,
                      [&] { make_case(unit_grid, drifting_scalar + sets); });
  };
  EXPECT_TRUE(refused({"grid.upper=[23, 20]"}, {"square"}));
  EXPECT_TRUE(refused({"constants.nx=2.5"}, {"whole number"}));
  EXPECT_TRUE(refused({"constants.nx=2 * nx"}, {"circular"}));
  EXPECT_TRUE(refused(cells(100000000, 100000000), {"too many"}));
  EXPECT_TRUE(refused({"time.stpes=3"}, {"--set", "'steps'"}));
  EXPECT_TRUE(refused({"scheme.a=nan"}, {"not finite"}));
  EXPECT_TRUE(refused({"scalar.source=" + std::string(1000, '[')}, {"--set"}));
}

TEST(InputResolvedCase, ReadsBackAsTheSameProblem) {
  const input::Case first =
      make_case(unit_grid, everything + Sets{"probe=[{ name = 'a \"b\"', at = [1, 2] }]"});
  const input::Case second = make_case(first.resolved);
  EXPECT_EQ(second.resolved, first.resolved);
  EXPECT_TRUE(same_bits(solve(first), solve(second)));
  EXPECT_EQ(physical_differences(first,
                                 make_case(first.resolved, {"time.steps=99", "output.interval=2"})),
            Sets{});
  EXPECT_EQ(physical_differences(
                first, make_case(first.resolved, {"flow.viscosity=0.06", "scheme.method=fd"})),
            (Sets{"flow.viscosity", "scheme.method"}));
}

TEST(InputTimeStep, IsChosenStableAndAccurateWhenLeftOut) {
  for (const std::string name : {"burgers", "taylor_green"}) {
    const input::Case its_case = make_case(example(name), {"time={ end = 0.5 }"});
    EXPECT_NEAR(its_case.end_time(), 0.5, 1e-12);
    EXPECT_LT(Experiment(its_case).finish().measured(its_case.problem.flow ? "velocity_x_rmse"
                                                                           : "phi_rmse"),
              1e-3)
        << name;
  }
}

// The reference has a table row for each key, with SIDE for each side.
TEST(InputReference, ListsExactlyTheKeysThatAreAccepted) {
  std::set<std::string> accepted;
  for (const std::string& key : input::known_keys()) {
    // Named scalars and the parts of a side have the keys of their plain kin.
    std::string plain =
        std::regex_replace(key, std::regex("left|right|bottom|top|back|front"), "SIDE");
    plain = std::regex_replace(plain, std::regex(R"(scalars\.\*)"), "scalar");
    accepted.insert(std::regex_replace(plain, std::regex(R"(SIDE\[\]\.(flow|scalar))"), "SIDE.$1"));
  }
  std::set<std::string> documented;
  std::ifstream page(GPMRT_SOURCE_DIR "/docs/case-file.md");
  for (std::string line; std::getline(page, line);) {
    if (!line.starts_with("| `")) continue;
    const std::string key = line.substr(3, line.find('`', 3) - 3);
    const auto holds = [&](const std::string& other) { return other.starts_with(key + "."); };
    if (key.find('.') != std::string::npos && std::ranges::none_of(accepted, holds)) {
      documented.insert(key);
    }
  }
  EXPECT_EQ(documented, accepted);
}

}  // namespace
}  // namespace gpmrt::test
