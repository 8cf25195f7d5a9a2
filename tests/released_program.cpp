// A program for the headers of release 1.0, which knew one and two dimensions. It must go on
// building and passing as it is, so mend the library and not this file.
#include <fmt/core.h>

#include <cmath>
#include <gpmrt/analysis/stability.hpp>
#include <gpmrt/formula/parser.hpp>
#include <gpmrt/grid/gather.hpp>
#include <gpmrt/grid/halo.hpp>
#include <gpmrt/grid/runtime.hpp>
#include <gpmrt/grid/spans.hpp>
#include <gpmrt/model/boundary_rules.hpp>
#include <gpmrt/output/checkpoint.hpp>
#include <gpmrt/output/folder.hpp>
#include <gpmrt/output/snapshot.hpp>
#include <numbers>

namespace {

using namespace gpmrt;
using Pair = std::array<int, 2>;
using formula::Expr;

int failures = 0;

void expect(bool holds, const char* what) {
  if (holds) return;
  fmt::print(stderr, "wrong: {}\n", what);
  ++failures;
}

void use_grids(const grid::Communicator& world) {
  model::Domain domain{2, {{12, 20}}, {{-1, 0}}, 0.25, {true, false}};
  const auto [nx, ny] = domain.cells;
  const grid::Split split = grid::choose_split(domain, world.size(), 2);
  const Pair ranks = split;
  expect(ranks[0] * ranks[1] == world.size() && split == ranks, "the split");
  expect(domain.cell_count() == nx * ny, "the count of cells");
  expect(domain.describe(0.5, 0.25) == "(x, y) = (0.5, 0.25)", "a place's text");

  const grid::Grid grid(world, domain, ranks, 2);
  const grid::Field field(grid, 1);
  const auto [x0, x1, y0, y1] = grid.owned_globally();
  grid::Patch patch({x0, x1, y0, y1});
  for (int y = y0; y < y1; ++y) {
    for (int x = x0; x < x1; ++x) patch.at(x, y) = field.row(0, y - y0)[x - x0] = x + 100 * y;
  }
  grid::Halo(grid, 1, 2).exchange(field);
  expect(grid::Planes(field).row(0, 0)[-1] == grid::wrapped(x0 - 1, nx) + 100 * y0, "a ghost");
  expect(grid::gather(world, patch, {0, nx, 0, ny}).at(7, 19) == 1907, "a gathered cell");
  for (const auto& [rank, direction, position] : grid.neighbours()) {
    const auto [dx, dy] = direction;
    expect(rank < world.size() && (dx != 0 || dy != 0), "a neighbour");
    expect(!grid.block_at(position).empty(), "a neighbour's block");
  }

  const grid::Rect box = grid::Rect{0, 4, 0, 3}.shifted(1, 2).grown(1, 1);
  expect(box.size() == 30 && box.contains(0, 1) && !box.contains(0, 0), "a rectangle");
  expect(grid::frame(box, box.grown(-1, -1)).size() == 4, "a frame");
  expect(grid::Spans(box, [](int x, int y) { return x == y; }).count(box) == 5, "spans");
}

void use_formulas() {
  const Expr sum = formula::parse("x + 10 * y + 100 * t", [](const std::string& name) {
    return name == "x" ? formula::x() : name == "y" ? formula::y() : formula::time();
  });
  expect(formula::evaluate(sum, {1, 2, 3}) == 321, "a formula at a point");
  const formula::Points points{{1, 4}, {2, 5}, 3, {}, {}};
  formula::PointFunction function({&sum, 1}, kernel::find_kernels("auto"));
  expect(function(points) == std::vector<double>{321, 354}, "a formula at points");
}

/// A channel between walls at y = 0 and 1, whose steady speed is y (1 - y).
model::Problem channel() {
  model::Problem problem;
  problem.domain.cells.fill(8);
  for (int& count : problem.domain.cells) count *= 2;
  problem.domain.dx = 1.0 / 16;
  problem.domain.periodic = {true, false};
  problem.dt = 1.0 / 2048;
  model::FlowEquation& flow = problem.flow.emplace();
  flow.lattice = model::d2q9();
  flow.viscosity = 1;
  flow.acceleration = {2, 0};
  flow.initial_velocity = {formula::y() * (1 - formula::y()), 0};
  problem.surfaces.resize(model::side_count);
  for (int side = 0; side < model::side_count; ++side) {
    problem.surfaces[side].name = model::side_names[side];
  }
  return problem;
}

void use_a_problem_built_by_hand(const grid::Communicator& world) {
  const model::Problem problem = channel();
  expect(!problem.has_obstacles() && problem.real_surfaces() == std::vector{2, 3}, "the surfaces");
  const solver::Monitoring monitoring{{{"middle", "probe", {0.5, 17.0 / 32}}}, true};
  solver::Simulation simulation({problem, {2, "auto"}, world.size()}, world, monitoring);
  simulation.start();
  simulation.advance(200);
  const auto names = solver::measurement_names(problem, monitoring.probes);
  const std::vector<double> values = simulation.measure();
  const auto value = [&](const char* name) {
    return values.at(std::ranges::find(names, name) - names.begin());
  };
  expect(std::abs(value("middle.velocity_x") - 17 * 15 / 1024.0) < 1e-4, "the channel's speed");
  expect(std::abs(value("mass") - 1) < 1e-12, "the channel's mass");
  expect(simulation.relative_change() < 1e-3, "the channel's change");

  const model::System system = model::discretise(problem);
  const model::BoundaryRules rules(problem, system.species.front());
  const model::GhostValue ghost = rules.ghost({.direction = 4, .sides = {-1, 2}}, 2,
                                              [](const model::Velocity& e) { return e[1] >= 0; });
  expect(ghost.surface == 2 && ghost.nearby.at(0).quantity == 4, "bounce-back");
}

void use_files(const grid::Communicator& world, const std::filesystem::path& path) {
  const input::Case decay =
      input::read_case(world, {"grid = { upper = [1, 0.5], cells = [32, 16] }\ntime.end = 0.5\n"
                               "scalar = { diffusivity = 0.05, initial = 'sin(2 * pi * x)' }",
                               "decay",
                               {}});
  const analysis::Survey survey = analysis::survey(decay.problem, decay.end_time());
  expect(analysis::stability(decay.problem, "scalar", survey, 8).stable(), "stability");
  expect(analysis::sample_cells(decay.problem, {{2, 1}, {3, 4}, {2, 2}}).size() == 12, "a window");

  const solver::Plan plan(decay.problem, decay.options, world.size());
  const output::Folder folder(world, path);
  const std::filesystem::path saved = folder.file(output::Numbered::checkpoint, 10);
  solver::Simulation first(plan, world);
  first.start();
  first.advance(10);
  output::write_checkpoint(saved, first, decay, 0);
  output::write_snapshot(folder.file(output::Numbered::snapshot, 10), first, decay.resolved);
  folder.write(output::index_name, output::xdmf_index(plan, {10}));

  solver::Simulation second(plan, world);
  output::restore(second, decay, output::open_checkpoint(world, saved));
  second.advance(decay.steps.value() - second.step());
  double phi = 0;
  second.evaluate(formula::phi(), {0, 1, 0, 1}, &phi);
  const double x = decay.problem.domain.centre(0, second.grid().global_index(0, 0));
  const double k = 2 * std::numbers::pi;
  expect(std::abs(phi / (std::sin(k * x) * std::exp(-0.025 * k * k)) - 1) < 0.01, "the decay");
}

}  // namespace

/// Its one argument is a folder to write in.
int main(int count, char** arguments) {
  if (count != 2) return 2;
  const grid::Runtime runtime;
  const grid::Communicator world;
  use_grids(world);
  use_formulas();
  use_a_problem_built_by_hand(world);
  use_files(world, arguments[1]);
  return failures == 0 ? 0 : 1;
}
