#pragma once

#include <optional>
#include <unordered_map>

#include "gpmrt/grid/spans.hpp"
#include "gpmrt/model/lattice.hpp"
#include "model/shape.hpp"

namespace gpmrt::solver {

class Block;

/// The solids that links cross between their ends: thin walls, corners, and the points at which two
/// bodies touch. Each half of a link is searched in its own cell's coordinates, so both of its ends
/// and all ranks agree.
class Crossings {
 public:
  struct Crossing {
    int obstacle;
    double solid_at;  ///< the share of the link at which some point is solid
  };

  Crossings() = default;
  /// The block must know its solid cells.
  explicit Crossings(const Block& block);

  /// For the link from a fluid cell along e.
  [[nodiscard]] std::optional<Crossing> along(const Cell& cell, const model::Velocity& e) const;
  /// The fluid cells that have such a link.
  [[nodiscard]] const grid::Spans& cells() const { return cells_; }
  /// Whether any link along an axis crosses that obstacle.
  [[nodiscard]] bool bars_an_axis(int obstacle) const;

 private:
  [[nodiscard]] std::size_t key(const Cell& cell, const model::Velocity& e) const {
    return 27 * known_.cell_number(cell) + (9 * e[2] + 3 * e[1] + e[0] + 13);
  }

  void search_cell(const Block& block, int obstacle, model::Shape& shape, const Cell& cell);
  void close_pinches(const Block& block, std::vector<model::Shape>& shapes);
  void add(const Cell& cell, const model::Velocity& e, const Crossing& crossing);

  grid::Rect known_{};
  std::vector<model::Velocity> links_;  ///< to the neighbours across a face or an edge
  std::unordered_map<std::size_t, Crossing> found_;
  std::vector<bool> has_any_;  ///< for each cell, unless none has
  std::vector<bool> bars_an_axis_;
  grid::Spans cells_;
};

}  // namespace gpmrt::solver
