#include "model/mesh.hpp"

#include <Eigen/Geometry>
#include <bit>

namespace gpmrt::model {
namespace {

Eigen::Vector3d arrow(const Position& place) { return {place[0], place[1], place[2]}; }

/// Its length is twice the area.
Eigen::Vector3d normal_of(const std::array<Position, 3>& corners) {
  return (arrow(corners[1]) - arrow(corners[0])).cross(arrow(corners[2]) - arrow(corners[0]));
}

bool plane_meets(const std::array<Position, 3>& corners, const Position& centre,
                 const Eigen::Vector3d& half_sides) {
  const Eigen::Vector3d normal = normal_of(corners);
  return std::abs(normal.dot(arrow(centre) - arrow(corners[0]))) <=
         normal.cwiseAbs().dot(half_sides);
}

/// Bits 0, 1 and 2 of `shift` give the signs along x, y and z.
Position shifted(Position place, int shift, double skin) {
  for (int axis = 0; axis < 3; ++axis) place[axis] += (shift >> axis & 1) != 0 ? skin : -skin;
  return place;
}

/// On which side of an edge the origin lies, in the plane across a line.
struct EdgeSide {
  double area;
  int sign;
};

/// The sign is exact, and a tie is broken as if the origin were at (e, e^2) for a vanishing e. So a
/// line through an edge or a vertex hits the surface just as often as one beside it.
EdgeSide side_of_edge(const Position& a, const Position& b) {
  const double first = a[0] * b[1];
  const double second = a[1] * b[0];
  const double area = first != second
                          ? first - second
                          : std::fma(a[0], b[1], -first) - std::fma(a[1], b[0], -second);
  const double decider = area != 0 ? area : a[1] != b[1] ? a[1] - b[1] : b[0] - a[0];
  return {area, decider > 0 ? 1 : decider < 0 ? -1 : 0};
}

/// A long triangle that lies askew fills little of its box, so it gets one for each of some slabs.
void add_slabs(const std::array<Position, 3>& corners, double width, int most,
               const std::function<void(const Bounds&)>& add) {
  Bounds whole;
  for (const Position& corner : corners) whole.include(corner);
  std::array axes{0, 1, 2};
  std::ranges::sort(axes, {}, [&](int axis) { return -whole.extent(axis); });
  const int axis = axes[0];
  const auto count = static_cast<int>(std::min<double>(whole.extent(axes[1]) / width, most));
  if (count <= 1) return add(whole);
  for (int slab = 0; slab < count; ++slab) {
    const double low = std::lerp(whole.low[axis], whole.high[axis], 1.0 * slab / count);
    const double high = std::lerp(whole.low[axis], whole.high[axis], (slab + 1.0) / count);
    Bounds part;
    for (int k = 0; k < 3; ++k) {
      const Position& a = corners[k];
      const Position& b = corners[(k + 1) % 3];
      if (a[axis] == b[axis] || std::max(a[axis], b[axis]) < low ||
          std::min(a[axis], b[axis]) > high) {
        continue;
      }
      for (const double end : {low, high}) {
        const double t = std::clamp((end - a[axis]) / (b[axis] - a[axis]), 0.0, 1.0);
        part.include(
            {std::lerp(a[0], b[0], t), std::lerp(a[1], b[1], t), std::lerp(a[2], b[2], t)});
      }
    }
    add(part);
  }
}

}  // namespace

Bounds Facets::bounds() const {
  Bounds all;
  for (const Position& vertex : vertices) all.include(vertex);
  return all;
}

std::uint64_t Facets::checksum() const {
  std::uint64_t sum = 0;
  for (const auto& corners : triangles) {
    std::uint64_t word = 0;
    for (const std::uint32_t corner : corners) {
      for (const double coordinate : vertices[corner]) {
        word = (word ^ std::bit_cast<std::uint64_t>(coordinate)) * 0x9E3779B97F4A7C15;
        word ^= word >> 32;
      }
    }
    sum += word;
  }
  return sum;
}

const Mesh::Loaded& Mesh::loaded() const {
  if (loaded_) return *loaded_;
  Facets facets = read_();
  constexpr std::size_t most_boxes = 4'000'000;
  const auto most_slabs =
      static_cast<int>(std::min<std::size_t>(most_boxes / (facets.triangles.size() + 1), 256));
  BoxIndex index(facets.bounds(), [&](const BoxIndex::Add& add) {
    BoxIndex::Item item = 0;
    for (const auto& [a, b, c] : facets.triangles) {
      add_slabs({facets.vertices[a], facets.vertices[b], facets.vertices[c]}, 4 * dx_, most_slabs,
                [&](const Bounds& box) { add(item, box); });
      ++item;
    }
  });
  const double skin = std::clamp(facets.rounding, 1e-7 * dx_, 1e-4 * dx_);
  return loaded_.emplace(Loaded{std::move(facets), skin, std::move(index)});
}

Mesh::Triangle Mesh::triangle(BoxIndex::Item item) const {
  const Facets& all = facets();
  const auto [a, b, c] = all.triangles[item];
  return {all.vertices[a], all.vertices[b], all.vertices[c]};
}

std::vector<Mesh::Triangle> Mesh::triangles_near(const Bounds& box) const {
  const std::vector<BoxIndex::Item> items = loaded().index.meeting(box);
  std::vector<Triangle> near(items.size());
  std::ranges::transform(items, near.begin(), [&](BoxIndex::Item item) { return triangle(item); });
  return near;
}

/// A shear turns the line into an axis. Each vertex is rounded alike in all its triangles, so no
/// line slips between two of them.
std::vector<Mesh::Hit> Mesh::hits(const std::vector<Triangle>& triangles, const Position& from,
                                  const Position& way) {
  int along = 0;
  arrow(way).cwiseAbs().maxCoeff(&along);
  const int u = (along + 1) % 3;
  const int v = (along + 2) % 3;
  const Position shear{way[u] / way[along], way[v] / way[along]};
  const auto sheared = [&](const Position& corner) {
    const double depth = corner[along] - from[along];
    return Position{corner[u] - from[u] - shear[0] * depth, corner[v] - from[v] - shear[1] * depth,
                    depth};
  };
  std::vector<Hit> found;
  for (int k = 0; k < std::ssize(triangles); ++k) {
    const Position a = sheared(triangles[k][0]);
    const Position b = sheared(triangles[k][1]);
    const Position c = sheared(triangles[k][2]);
    const EdgeSide of_a = side_of_edge(b, c);
    const EdgeSide of_b = side_of_edge(c, a);
    if (of_a.sign != of_b.sign || of_a.sign == 0) continue;
    const EdgeSide of_c = side_of_edge(a, b);
    if (of_c.sign != of_a.sign) continue;
    const double depth = (of_a.area * a[2] + of_b.area * b[2] + of_c.area * c[2]) /
                         (of_a.area + of_b.area + of_c.area);
    found.push_back({depth / way[along], of_a.sign, k});
  }
  std::ranges::sort(found, {}, [](const Hit& hit) { return std::pair(hit.share, hit.triangle); });
  return found;
}

std::vector<Mesh::Triangle> Mesh::triangles_along(const Position& from, const Position& to) const {
  Bounds line;
  for (const Position& end : {from, to}) line.include(end, 2 * skin());
  Bounds around = line;
  around.include(from, 1.01 * dx_);
  if (around.low != neighbourhood_.box.low || around.high != neighbourhood_.box.high) {
    neighbourhood_.box = around;
    neighbourhood_.triangles.clear();
    for (const Triangle& corners : triangles_near(around)) {
      Bounds& box = neighbourhood_.triangles.emplace_back(corners, Bounds{}).second;
      for (const Position& corner : corners) box.include(corner);
    }
  }
  std::vector<Triangle> near;
  for (const auto& [corners, box] : neighbourhood_.triangles) {
    if (box.meets(line)) near.push_back(corners);
  }
  return near;
}

const Mesh::Row& Mesh::row_through(const Position& place) const {
  constexpr std::size_t kept_rows = 4093;
  const std::array across{place[1], place[2]};
  rows_.resize(kept_rows);
  Row& row = rows_[(std::bit_cast<std::uint64_t>(across[0]) % kept_rows * 67 +
                    std::bit_cast<std::uint64_t>(across[1]) % kept_rows) %
                   kept_rows];
  if (row.place == across) return row;
  Bounds line;
  for (const double x : {-HUGE_VAL, HUGE_VAL}) line.include({x, place[1], place[2]}, 2 * skin());
  const std::vector<Triangle> near = triangles_near(line);
  for (int k = 0; k < 4; ++k) {
    const Position beside = shifted(place, 2 * k, skin());
    row.hits[k] = hits(near, {0, beside[1], beside[2]}, {1, 0, 0});
    int winding = 0;
    for (Hit& hit : row.hits[k]) hit.turn = winding += hit.turn;
  }
  row.place = across;
  return row;
}

unsigned Mesh::solid_shifts(const Position& place) const {
  const double shift_size = skin();
  const Row& lines = row_through(place);
  unsigned bits = 0;
  for (int shift = 0; shift < 8; ++shift) {
    const std::vector<Hit>& row = lines.hits[shift / 2];
    const double x = place[0] + (shift % 2 == 0 ? -shift_size : shift_size);
    const auto next = std::ranges::upper_bound(row, x, {}, &Hit::share);
    const bool is_within = next != row.begin() && std::prev(next)->turn != 0;
    if (is_within != is_hollow_) bits |= 1U << shift;
  }
  return bits;
}

bool Mesh::may_meet(const Bounds& box) const {
  Bounds wider;
  for (const Position& corner : {box.low, box.high}) wider.include(corner, 2 * skin());
  const Eigen::Vector3d half = (arrow(wider.high) - arrow(wider.low)) / 2;
  const Position centre{wider.low[0] + half[0], wider.low[1] + half[1], wider.low[2] + half[2]};
  return loaded().index.any_meeting(
      wider, [&](BoxIndex::Item item) { return plane_meets(triangle(item), centre, half); });
}

std::optional<Mesh::Entry> Mesh::entry(const Position& from, const Position& to) const {
  const Position way{to[0] - from[0], to[1] - from[1], to[2] - from[2]};
  if (way == Position{}) return std::nullopt;
  const std::vector<Triangle> near = triangles_along(from, to);
  const auto hits_from = [&](const Position& start) {
    std::vector<Hit> found = hits(near, start, way);
    std::erase_if(found, [](const Hit& hit) { return hit.share < 0 || hit.share > 1; });
    return found;
  };
  const auto entry_at = [&](const Hit& hit) {
    const Triangle& corners = near[hit.triangle];
    Eigen::Vector3d normal = normal_of(corners).normalized();
    if (normal.dot(arrow(way)) > 0) normal = -normal;
    const double share = normal.dot(arrow(corners[0]) - arrow(from)) / normal.dot(arrow(way));
    return Entry{std::abs(share - hit.share) < 0.01 ? std::clamp(share, 0.0, 1.0) : hit.share,
                 {normal[0], normal[1], normal[2]}};
  };
  const auto is_in_skin = [&](const Position& end) {
    return std::ranges::any_of(near, [&](const Triangle& corners) {
      return plane_meets(corners, end, Eigen::Vector3d::Constant(2 * skin()));
    });
  };
  const bool starts_in_skin = is_in_skin(from);
  if (!starts_in_skin && !is_in_skin(to)) {
    const std::vector<Hit> found = hits_from(from);
    if (found.empty()) return std::nullopt;
    if (found.size() == 1) return entry_at(found[0]);
  }

  // The line is blocked from where the last of its shifts is.
  const unsigned start_solid = starts_in_skin ? solid_shifts(from) : 0;
  std::optional<Hit> last;
  for (int shift = 0; shift < 8; ++shift) {
    if ((start_solid >> shift & 1) != 0) continue;
    const std::vector<Hit> found = hits_from(shifted(from, shift, skin()));
    if (found.empty()) return std::nullopt;
    if (!last || found[0].share > last->share) last = found[0];
  }
  if (last) return entry_at(*last);
  const Eigen::Vector3d back = -arrow(way).normalized();
  return Entry{0, {back[0], back[1], back[2]}};
}

}  // namespace gpmrt::model
