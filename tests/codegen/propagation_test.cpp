// The ways to propagate, and where their values wait. None needs LLVM.
#include "codegen/propagation.hpp"

#include "codegen/lattice_step.hpp"
#include "codegen/shifts.hpp"
#include "codegen/waiting.hpp"
#include "support/cases.hpp"

namespace gpmrt::codegen {
namespace {

using test::Sets;
using test::operator+;

const Sets in_a_box{"grid.upper=[6, 6, 6]", "grid.cells=[6, 6, 6]"};
const Sets scalar_in_a_box =
    in_a_box + Sets{"scalar.diffusivity=[[0.1, 0.03, 0], [0.03, 0.15, 0.01], [0, 0.01, 0.12]]",
                    "scalar.velocity=[0.03, -0.02, 0.01]", "scalar.initial=1"};

model::Species first_species(const Sets& sets) {
  return model::discretise(test::make_case(test::unit_grid, sets).problem).species.front();
}

/// A state with no symmetry.
double slot_at(int slot, const Offset& cell) {
  return 0.1 * std::sin(1 + 7.3 * slot + 2.1 * cell[0] + 3.7 * cell[1] * cell[0] + 5.9 * cell[1] +
                        1.3 * cell[2] * (1 + slot));
}

double value_at(const Graph& graph, Value value, const Offset& cell) {
  const Node& node = graph[value];
  if (node.kind == Node::Kind::constant) return node.number;
  if (node.kind == Node::Kind::load) {
    return slot_at(node.place.plane, moved(cell, node.place.offset));
  }
  if (node.kind == Node::Kind::earlier) {
    return value_at(graph, node.operands[0], moved(cell, node.place.offset, -1));
  }
  std::array<double, 3> in{};
  for (std::size_t k = 0; k < node.operands.size(); ++k) {
    in[k] = value_at(graph, node.operands[k], cell);
  }
  return node.kind == Node::Kind::multiply_add ? in[0] * in[1] + in[2]
                                               : kernel::apply(node.operation, in[0], in[1], in[2]);
}

/// It finishes the cell that it is called for.
Graph step_of(decltype(&gathered) propagate, const model::Species& species) {
  Graph graph;
  Algebra algebra(graph, [&](Expr part) {
    const Place place{.plane = part.index(), .offset = lead_of(species)};
    return part.is_variable() ? std::optional(graph.load(place)) : std::nullopt;
  });
  std::vector<Sum> collided;
  for (const Expr moment : species.collided) collided.push_back(algebra.of(moment));
  for (const Value value : algebra.emit(propagate(algebra, species, collided).stored)) {
    graph.stores.push_back({{}, value});
  }
  return graph;
}

/// Moment k of cell 0 after a step, by the definition.
double next_moment(const model::Species& species, int k) {
  const model::Lattice& lattice = species.lattice;
  double moment = 0;
  for (int i = 0; i < lattice.size(); ++i) {
    for (const int links : {-1, 0, 1}) {
      formula::Point point;
      for (int slot = 0; slot < 24; ++slot) {
        point.state.push_back(slot_at(slot, moved({}, lattice.velocities[i], links)));
      }
      for (int j = 0; j < lattice.size(); ++j) {
        moment += lattice.to_moments(k, i) * species.propagation.shares()[1 + links] *
                  lattice.to_populations(i, j) * formula::evaluate(species.collided[j], point);
      }
    }
  }
  return moment;
}

TEST(CodegenPropagation, EachWayGivesTheMomentsOfTheDefinition) {
  const std::vector<Sets> cases{
      test::drifting_scalar,
      test::drifting_scalar + Sets{"scalar.lattice=D2Q5", "scalar.diffusivity=0.1"},
      test::drifting_scalar + Sets{"scalar.source=0.01 + 0.02 * phi * (1 - phi)"},
      test::pushed_flow,
      test::pushed_flow + Sets{"flow.collision=central", "flow.rates.third=1.4"},
      scalar_in_a_box + Sets{"scalar.lattice=D3Q19"},
      scalar_in_a_box + Sets{"scalar.lattice=D3Q7", "scalar.diffusivity=0.1"},
      in_a_box + Sets{"flow.viscosity=0.05"}};
  for (const Sets& sets : cases) {
    for (const Sets& propagation : test::both_propagations) {
      SCOPED_TRACE(testing::PrintToString(sets + propagation));
      const model::Species species = first_species(sets + propagation);
      std::vector<double> expected;
      for (const int k : species.stored) expected.push_back(next_moment(species, k));
      for (const auto way : {&gathered, &accumulated, &filtered}) {
        const Graph step = step_of(way, species);
        for (const Graph& graph : {step, reading_whole_vectors(step, 4)}) {
          ASSERT_EQ(graph.stores.size(), expected.size());
          for (std::size_t k = 0; k < expected.size(); ++k) {
            EXPECT_NEAR(value_at(graph, graph.stores[k].value, {}), expected[k], 1e-14) << k;
          }
        }
      }
    }
  }
}

TEST(CodegenPropagation, TheCheapestWayIsTaken) {
  Inputs inputs;
  const model::Species scalar = first_species(test::drifting_scalar + test::general_propagation);
  const Graph step = lattice_step(scalar, {}, inputs);
  EXPECT_EQ(moved_along_x(step).size(), 3);  // the mass and the collided flux
  EXPECT_LT(count(step).instructions, count(step_of(&gathered, scalar)).instructions);

  const model::Species flow = first_species(test::pushed_flow);
  EXPECT_LT(count(lattice_step(flow, {}, inputs)).instructions,
            count(step_of(&filtered, flow)).instructions);
}

TEST(CodegenPropagation, AsManyValuesShiftAsTheRegistersAllow) {
  Inputs inputs;
  const Graph step = lattice_step(first_species({"flow.viscosity=0.05"}), {}, inputs);
  Target target("AVX2");
  const auto most_slack = [](const Waiting& plan) {
    return std::ranges::max(plan.rings, {}, &Ring::slack).slack;
  };

  const Waiting few = plan_waiting(step, target);
  EXPECT_EQ(few.shifts, Shifts::of_same_row);
  EXPECT_EQ(few.stages.size(), 1);
  EXPECT_EQ(most_slack(few), kernel::lanes);

  target.registers = 32;
  const Waiting many = plan_waiting(step, target);
  EXPECT_EQ(many.shifts, Shifts::all);
  EXPECT_EQ(many.stages.size(), 1);
  EXPECT_EQ(most_slack(many), 0);

  target.registers = 8;
  const Waiting too_few = plan_waiting(step, target);
  EXPECT_EQ(too_few.shifts, Shifts::none);
  EXPECT_EQ(too_few.stages.size(), 2);
  EXPECT_EQ(too_few.warming_stages, 1);
  EXPECT_GT(most_slack(too_few), piece);
}

TEST(CodegenPropagation, ASearchFindsAnOrderWithFewerRegisters) {
  Inputs inputs;
  const model::Species scalar = first_species(test::drifting_scalar + test::general_propagation);
  const Graph stage =
      plan_waiting(lattice_step(scalar, {}, inputs), Target("AVX2"), Shifts::none).stages.back();
  const Schedule first = schedule(stage, 1000);
  const Schedule searched = schedule(stage, 16);
  EXPECT_LT(searched.registers, first.registers);
  EXPECT_EQ(searched.order.size(), first.order.size());
}

}  // namespace
}  // namespace gpmrt::codegen
