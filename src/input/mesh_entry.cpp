// inside = { file = "part.stl", scale = ..., shift = ..., outside = ... }
#include "input/mesh_entry.hpp"

#include "input/stl_file.hpp"

namespace gpmrt::input {
namespace {

std::string describe_bounds(const model::Bounds& box) {
  return fmt::format("from ({:.6g}) to ({:.6g})", fmt::join(box.low, ", "),
                     fmt::join(box.high, ", "));
}

/// Refuses a surface that the grid cannot see, as when its units are not the case's.
void require_fit(const model::Facets& facets, const model::Domain& domain,
                 const std::string& file) {
  const model::Bounds surface = facets.bounds();
  model::Bounds grid;
  bool is_tiny = true;
  for (int axis = 0; axis < 3; ++axis) {
    grid.low[axis] = domain.lower[axis];
    grid.high[axis] = domain.lower[axis] + domain.length(axis);
    is_tiny &= surface.extent(axis) < domain.dx;
  }
  const bool is_apart = std::ranges::none_of(facets.triangles, [&](const auto& corners) {
    model::Bounds triangle;
    for (const auto corner : corners) triangle.include(facets.vertices[corner]);
    return std::ranges::all_of(std::array{0, 1, 2}, [&](int axis) {
      return triangle.low[axis] < grid.high[axis] && triangle.high[axis] > grid.low[axis] &&
             std::isfinite(surface.extent(axis));
    });
  });
  if (!is_apart && !is_tiny) return;
  throw bad_input(
      "the surface in {} {}. After scale and shift it lies {}, and the domain {}. Check scale, "
      "which turns the file's units into the case's, and shift",
      file, is_apart ? "misses the domain" : "is smaller than a cell", describe_bounds(surface),
      describe_bounds(grid));
}

}  // namespace

bool names_mesh(const Entry& inside) {
  if (!inside.is_table() || !inside["file"].is_text()) return false;
  const auto has = [&](const char* key) { return inside[key].present(); };
  return lower_case(inside["file"].text()).ends_with(".stl") ||
         (!has("dataset") && (has("scale") || has("shift") || has("outside")));
}

std::shared_ptr<const model::Mesh> read_mesh(const Entry& inside, const model::Problem& problem) {
  inside.allow_only({"file", "scale", "shift", "outside"});
  const model::Domain& domain = problem.domain;
  if (domain.dimensions != 3) {
    inside.fail("an STL surface needs a grid with three dimensions. Give grid.cells three entries");
  }
  const std::filesystem::path file = inside["file"].path();
  const double scale = inside["scale"].or_default(1).positive();
  Position shift{};
  std::ranges::transform(inside["shift"].or_default({0, 0, 0}).entries(3), shift.begin(),
                         &Entry::number);
  const std::string origin = problem.error(inside.key(), "").what();
  const auto read = [=] {
    try {
      model::Facets facets = read_stl(file);
      facets.rounding *= scale;
      for (Position& vertex : facets.vertices) {
        for (int axis = 0; axis < 3; ++axis) vertex[axis] = scale * vertex[axis] + shift[axis];
      }
      require_fit(facets, domain, file.string());
      return facets;
    } catch (const Error& error) {
      throw Error(error.code(), origin + error.what());
    }
  };
  return std::make_shared<model::Mesh>(read, inside["outside"].or_default(false).flag(), domain.dx);
}

}  // namespace gpmrt::input
