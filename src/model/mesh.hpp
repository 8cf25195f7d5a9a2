// A solid bounded by triangles.
#pragma once

#include <optional>

#include "model/box_index.hpp"

namespace gpmrt::model {

/// A closed surface: each edge is run through as often in one direction as in the other.
struct Facets {
  std::vector<Position> vertices;
  std::vector<std::array<std::uint32_t, 3>> triangles;
  double rounding = 0;  ///< how far the file's digits may have moved a vertex

  [[nodiscard]] Bounds bounds() const;
  /// Of the triangles' corners, in any order of the triangles.
  [[nodiscard]] std::uint64_t checksum() const;
};

/// The solid is where the surface winds round a point, so shells may touch or overlap.
///
/// Drawings put faces right on cell centres, and edges right on links, give or take the rounding.
/// So a point is solid, and a line is blocked, only if that still holds after each of eight small
/// diagonal shifts. As with a formula, the surface itself is then fluid.
class Mesh {
 public:
  struct Entry {
    double share;     ///< of the way along a line
    Position normal;  ///< of unit length, against the line
  };

  /// `read` is called on first use. If `is_hollow`, the fluid is within the surface.
  Mesh(std::function<Facets()> read, bool is_hollow, double dx)
      : read_(std::move(read)), is_hollow_(is_hollow), dx_(dx) {}

  [[nodiscard]] const Facets& facets() const { return loaded().facets; }
  /// The size of the shifts.
  [[nodiscard]] double skin() const { return loaded().skin; }

  /// Quickest for points that share their y and z with recent ones.
  [[nodiscard]] bool is_solid(const Position& place) const { return solid_shifts(place) == 0xFF; }
  /// False if the surface surely misses the box.
  [[nodiscard]] bool may_meet(const Bounds& box) const;
  /// Where the line from a fluid point first enters the solid. Quickest from the last such point.
  [[nodiscard]] std::optional<Entry> entry(const Position& from, const Position& to) const;

 private:
  using Triangle = std::array<Position, 3>;
  struct Loaded {
    Facets facets;
    double skin;
    BoxIndex index;
  };
  struct Hit {
    double share;
    int turn;  ///< what the winding number gains
    int triangle;
  };
  /// The hits of the four shifted lines along x near one y and z.
  struct Row {
    std::array<double, 2> place{NAN, NAN};
    std::array<std::vector<Hit>, 4> hits;  ///< `turn` is summed, and `share` is x
  };

  /// The triangles within a cell's width of a point, from which many links start.
  struct Neighbourhood {
    Bounds box;
    std::vector<std::pair<Triangle, Bounds>> triangles;
  };

  [[nodiscard]] const Loaded& loaded() const;
  [[nodiscard]] Triangle triangle(BoxIndex::Item item) const;
  [[nodiscard]] std::vector<Triangle> triangles_near(const Bounds& box) const;
  [[nodiscard]] std::vector<Triangle> triangles_along(const Position& from,
                                                      const Position& to) const;
  [[nodiscard]] const Row& row_through(const Position& place) const;
  /// Of the whole line from + share * way, in order.
  static std::vector<Hit> hits(const std::vector<Triangle>& triangles, const Position& from,
                               const Position& way);
  /// Bit k tells whether the point is in the solid after shift k.
  [[nodiscard]] unsigned solid_shifts(const Position& place) const;

  std::function<Facets()> read_;
  bool is_hollow_;
  double dx_;
  mutable std::optional<Loaded> loaded_;
  mutable std::vector<Row> rows_;  ///< the latest, by a hash of their places
  mutable Neighbourhood neighbourhood_;
};

}  // namespace gpmrt::model
