#include "model/mesh.hpp"

#include <gtest/gtest.h>

#include "gpmrt/grid/rect.hpp"

namespace gpmrt::model {
namespace {

/// |x| + |y| + |z| < 4. Lines between whole points run through its edges and vertices.
Facets octahedron() {
  Facets facets{{{4, 0, 0}, {-4, 0, 0}, {0, 4, 0}, {0, -4, 0}, {0, 0, 4}, {0, 0, -4}}, {}, 1e-6};
  for (unsigned k = 0; k < 8; ++k) {
    auto& corners = facets.triangles.emplace_back(std::array{k % 2, 2 + k / 2 % 2, 4 + k / 4});
    if (std::popcount(k) % 2 == 1) std::swap(corners[0], corners[1]);
  }
  return facets;
}

TEST(ModelMesh, LinesThroughEdgesAndVerticesAreCutWhereTheyEnter) {
  for (const bool is_hollow : {false, true}) {
    const Mesh mesh(octahedron, is_hollow, 1);
    int cut = 0;
    grid::Rect::from({}).grown(6, 6, 6).for_each_cell([&](const Cell& cell) {
      const auto at = [&](const Cell& e, double share) {
        return Position{cell[0] + share * e[0], cell[1] + share * e[1], cell[2] + share * e[2]};
      };
      const auto is_solid = [&](const Position& p) {
        return (std::abs(p[0]) + std::abs(p[1]) + std::abs(p[2]) - 4) * (is_hollow ? -1 : 1) < 0;
      };
      // No shift stays in a tip of fluid this sharp, so it counts as solid.
      const auto is_tip = [&](const Cell& c) {
        return is_hollow && c[0] * c[0] + c[1] * c[1] + c[2] * c[2] == 16;
      };
      if (is_tip(cell)) return;
      ASSERT_EQ(mesh.is_solid(at({}, 0)), is_solid(at({}, 0)));
      if (is_solid(at({}, 0))) return;
      grid::Rect::from({}).grown(1, 1, 1).for_each_cell([&](const Cell& e) {
        if (std::ranges::count(e, 0) % 3 == 0 || is_tip(moved(cell, e))) return;
        std::optional<double> expected;
        for (const double share : {0.75, 0.5, 0.25, 0.0}) {
          if (is_solid(at(e, share + 0.125))) expected = share;
        }
        const auto entry = mesh.entry(at(e, 0), at(e, 1));
        ASSERT_EQ(entry.has_value(), expected.has_value())
            << testing::PrintToString(cell) << testing::PrintToString(e) << is_hollow;
        if (!entry) return;
        ++cut;
        EXPECT_NEAR(entry->share, expected.value_or(-1), 1e-5);
        EXPECT_LT(entry->normal[0] * e[0] + entry->normal[1] * e[1] + entry->normal[2] * e[2], 0);
      });
    });
    EXPECT_GT(cut, 100);
  }
}

}  // namespace
}  // namespace gpmrt::model
