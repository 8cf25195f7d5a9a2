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

  /// For the link from fluid cell (x, y) along e.
  [[nodiscard]] std::optional<Crossing> along(int x, int y, const model::Velocity& e) const;
  [[nodiscard]] std::optional<Crossing> along(const Cell& cell, const model::Velocity& e) const {
    return along(cell[0], cell[1], e);
  }
  /// The fluid cells that have such a link.
  [[nodiscard]] const grid::Spans& cells() const { return cells_; }
  /// Whether any link along an axis crosses that obstacle.
  [[nodiscard]] bool bars_an_axis(int obstacle) const;

 private:
  [[nodiscard]] std::size_t cell_number(int x, int y) const {
    return static_cast<std::size_t>(y - known_.y0) * known_.width() + x - known_.x0;
  }
  [[nodiscard]] std::size_t key(int x, int y, const model::Velocity& e) const {
    return 9 * cell_number(x, y) + 3 * std::size_t(e[1] + 1) + (e[0] + 1);
  }

  void search(const Block& block, int obstacle, model::Shape& shape, const grid::Rect& cells);
  void search_cell(const Block& block, int obstacle, model::Shape& shape, int x, int y);
  void close_pinches(const Block& block, std::vector<model::Shape>& shapes);
  void add(int x, int y, const model::Velocity& e, const Crossing& crossing);

  grid::Rect known_{};
  std::unordered_map<std::size_t, Crossing> found_;
  std::vector<bool> has_any_;  ///< for each cell, unless none has
  std::vector<bool> bars_an_axis_;
  grid::Spans cells_;
};

}  // namespace gpmrt::solver
