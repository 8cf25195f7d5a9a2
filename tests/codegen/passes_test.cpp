// Each pass on its own. None needs LLVM.
#include <numeric>
#include <set>

#include "codegen/algebra.hpp"
#include "codegen/lattice_step.hpp"
#include "codegen/schedule.hpp"
#include "codegen/stencil_step.hpp"
#include "codegen/waiting.hpp"
#include "support/cases.hpp"

namespace gpmrt::codegen {
namespace {

using formula::state;

Place plane_at(int plane) { return {.plane = plane}; }

/// Slot k of the state is plane k.
Graph graph_of(const std::vector<Expr>& results) {
  Graph graph;
  Algebra algebra(graph, [&](Expr part) {
    return part.is_variable() ? std::optional(graph.load(plane_at(part.index()))) : std::nullopt;
  });
  std::vector<Sum> sums;
  for (const Expr result : results) sums.push_back(algebra.of(result));
  for (const Value value : algebra.emit(sums)) {
    graph.stores.push_back({plane_at(static_cast<int>(graph.stores.size())), value});
  }
  return graph;
}

double value_in(const Graph& graph, Value value, const std::vector<double>& planes) {
  const Node& node = graph[value];
  if (node.kind == Node::Kind::constant) return node.number;
  if (node.kind == Node::Kind::load) return planes[node.place.plane];
  std::array<double, 3> in{};
  for (std::size_t k = 0; k < node.operands.size(); ++k) {
    in[k] = value_in(graph, node.operands[k], planes);
  }
  return node.kind == Node::Kind::multiply_add ? in[0] * in[1] + in[2]
                                               : kernel::apply(node.operation, in[0], in[1], in[2]);
}

int instructions_for(const std::vector<Expr>& results) {
  const Graph graph = graph_of(results);
  const formula::Point point{.state = {0.3, -1.7, 2.9, 0.11}};
  for (std::size_t k = 0; k < results.size(); ++k) {
    EXPECT_NEAR(value_in(graph, graph.stores[k].value, point.state),
                formula::evaluate(results[k], point), 1e-14);
  }
  return count(graph).instructions;
}

model::Species species_of(const test::Sets& sets) {
  return model::discretise(test::make_case(test::unit_grid, sets).problem).species.front();
}

TEST(CodegenPasses, ConstantsFoldAndLikeTermsCancel) {
  EXPECT_EQ(instructions_for({3 * (state(0) / 3 + state(1)) - 3 * state(1)}), 0);
  EXPECT_EQ(instructions_for({2 * (3 * (state(0) + 1) - 3) + state(1)}), 1);
}

TEST(CodegenPasses, SumsShareTheirPairsAndQuotientsTheirDivision) {
  const Expr a = state(0);
  const Expr b = state(1);
  EXPECT_EQ(instructions_for({a + state(2) + b, 2 * b + state(3) + 2 * a}), 3);
  EXPECT_EQ(instructions_for({a / state(2), b / state(2), state(3) / state(2)}), 4);
}

TEST(CodegenPasses, TheOperandOfARootStaysAsWritten) {
  const Graph graph = graph_of({sqrt((state(0) + state(1)) - (state(0) + state(2)))});
  EXPECT_EQ(value_in(graph, graph.stores[0].value, {1e20, 1, 2}), 0);
}

TEST(CodegenPasses, PartsAreLiftedByWhatTheyDependOn) {
  using enum Input::Kind;
  const auto kind_of = [](Expr part) -> std::optional<Input::Kind> {
    Inputs inputs;
    return inputs.lift(part) ? std::optional(inputs.list()[0].kind) : std::nullopt;
  };
  const auto sine = [](Expr angle) { return Expr::apply(Operation::sin, angle); };
  EXPECT_EQ(kind_of(formula::y() * formula::time()), row);
  EXPECT_EQ(kind_of(sine(formula::x() + formula::time())), column);
  EXPECT_EQ(kind_of(sine(formula::x() + formula::y())), cell);
  EXPECT_EQ(kind_of(sine(state(0))), cell);
  EXPECT_EQ(kind_of(sine(formula::x()) * sine(formula::y())), std::nullopt);
  EXPECT_EQ(kind_of(state(0) * formula::x()), std::nullopt);
}

TEST(CodegenPasses, ValuesWaitNoLongerThanTheyMust) {
  Graph graph;
  for (const int rows : {0, 1, 2}) {
    const Value input = graph.load(plane_at(rows));
    const Value square = graph.apply(Operation::multiply, {input, input});
    graph.stores.push_back({plane_at(rows), graph.earlier(square, {0, rows, 0})});
  }
  int rows_kept = 0;
  for (const Ring& ring : plan_waiting(graph, Target("SSE4")).rings) {
    rows_kept += ring.planes * ring.longest.rows;
  }
  EXPECT_EQ(rows_kept, 1 + 2);

  // Of D2Q9's populations, three would wait for one row and three for two.
  Inputs inputs;
  EXPECT_LE(count(lattice_step(species_of(test::pushed_flow), {}, inputs)).waiting, 9);
}

// As a kernel does: each piece of a row is written, and then read from the row that has waited.
TEST(CodegenPasses, RowsThatCreepRoundARingComeBackWhole) {
  constexpr int look_back = 5;
  for (const Age age : {Age{0, 1}, Age{0, 2}, Age{2, 1}}) {
    Waiting plan;
    plan.rings = {{age, piece + kernel::lanes, 2}};
    plan.taps = {{0, {}}, {0, age}};
    const WaitingLayout largest{312, 6};
    const std::ptrdiff_t stride = plan.rings[0].plane_stride(largest);
    WaitingRows rows(plan, largest);
    for (const WaitingLayout layout : {largest, WaitingLayout{24, 3}, WaitingLayout{136, 1}}) {
      rows.restart(layout);
      const int delay = age.calls(layout.rows_per_layer);
      const int width = static_cast<int>(layout.pitch);
      int wrong = 0;
      for (int row = 0; row < 200; ++row) {
        rows.turn();
        double* const* taps = rows.at(0);
        for (int begin = 0; begin < width; begin += piece) {
          const int end = std::min(width, begin + piece);
          for (const int plane : {0, 1}) {
            const auto mark = [&](int y, int x) { return 1e6 * plane + 1e3 * y + x; };
            for (int x = begin; x < end; ++x) taps[0][plane * stride + x] = mark(row, x);
            for (int x = std::max(0, begin - look_back); x < end && row >= delay; ++x) {
              wrong += taps[1][plane * stride + x] != mark(row - delay, x) ? 1 : 0;
            }
          }
        }
      }
      EXPECT_EQ(wrong, 0) << delay << " calls, " << width << " cells";
    }
  }
}

TEST(CodegenPasses, AStoreFollowsTheLoadsOfItsPlane) {
  const Graph graph = graph_of({state(1) * state(2), state(0) * state(3), state(0), state(1)});
  std::set<int> overwritten;
  for (const auto [value, store] : schedule(graph, 2).order) {
    if (store >= 0) {
      overwritten.insert(graph.stores[store].place.plane);
    } else if (graph[value].kind == Node::Kind::load) {
      EXPECT_FALSE(overwritten.contains(graph[value].place.plane));
    }
  }
  EXPECT_EQ(overwritten.size(), 4);
}

TEST(CodegenPasses, MirroredWeightsAreAppliedOnce) {
  // A uniform force would break the symmetry.
  const auto scheme = analysis::derive(species_of({"flow.viscosity=0.05"}));
  std::vector<int> planes(scheme.inputs.size());
  std::iota(planes.begin(), planes.end(), 0);
  std::ptrdiff_t weights = 0;
  for (const auto& term : scheme.terms) {
    weights += std::ssize(term.weights) - std::ranges::count(term.weights, 0.0);
  }
  const Graph graph = stencil_step(scheme, planes);
  int products = 0;
  for (Value value = 0; value < graph.size(); ++value) {
    const Node& node = graph[value];
    if (node.kind == Node::Kind::multiply_add || node.operation == Operation::multiply) ++products;
  }
  EXPECT_LT(products, weights / 2);
  EXPECT_LT(count(graph).instructions, 0.6 * weights);
}

}  // namespace
}  // namespace gpmrt::codegen
