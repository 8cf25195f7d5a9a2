// Uses gpmrt as a library: runs a case from text on all ranks, and prints what it measures.
#include <fmt/format.h>

#include <gpmrt/grid/runtime.hpp>
#include <gpmrt/input/case.hpp>

constexpr const char* text = R"toml(
grid = { upper = [1], cells = [64] }
time.end = 0.5
scalar = { diffusivity = 0.05, initial = "sin(2 * pi * x)" }
)toml";

int main() {
  const gpmrt::grid::Runtime runtime;
  const gpmrt::grid::Communicator world;
  const gpmrt::input::Case decay = gpmrt::input::read_case(world, {text, "decay", {}});

  gpmrt::solver::Simulation simulation({decay.problem, decay.options, world.size()}, world);
  simulation.start();
  simulation.advance(decay.steps.value());

  const auto names = gpmrt::solver::measurement_names(decay.problem, {});
  const auto values = simulation.measure();
  for (std::size_t k = 0; k < names.size() && world.is_root(); ++k) {
    fmt::print("{} {}\n", names[k], values[k]);
  }
}
