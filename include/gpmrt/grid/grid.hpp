#pragma once

#include <array>
#include <vector>

#include "gpmrt/grid/communicator.hpp"
#include "gpmrt/grid/rect.hpp"
#include "gpmrt/model/problem.hpp"

namespace gpmrt::grid {

/// The number of ranks along each axis.
using Split = Axes<int, 1>;

/// The split with the cheapest halos whose blocks are at least `ghost_width` wide along each axis
/// that is cut. It honours -da_processors_x, _y and _z. If there is none, the error names
/// the largest rank count that fits.
Split choose_split(const model::Domain& domain, int ranks, int ghost_width);

/// One rank's block of the domain, as a PETSc DMDA decomposes it.
class Grid {
 public:
  /// A rank that touches this one's block.
  struct Neighbour {
    int rank;
    Axes<int> direction;
    Axes<int> position;  ///< in the split
  };

  /// Collective.
  Grid(const Communicator& communicator, const model::Domain& domain, const Split& split,
       int ghost_width);

  [[nodiscard]] const Communicator& communicator() const { return communicator_; }
  [[nodiscard]] const model::Domain& domain() const { return domain_; }
  [[nodiscard]] const Split& split() const { return split_; }
  [[nodiscard]] int ghost_width() const { return ghost_width_; }

  /// This rank's cells in its own numbering, which starts at 0 along each axis.
  [[nodiscard]] Rect owned() const { return block_at(position_); }
  /// The same cells in the domain's numbering.
  [[nodiscard]] Rect owned_globally() const { return owned().shifted(origin_); }
  /// `rect` and `layers` more cells around it, along the axes that the domain has.
  [[nodiscard]] Rect grown(const Rect& rect, int layers) const {
    return rect.grown(layers, domain_.dimensions > 1 ? layers : 0,
                      domain_.dimensions > 2 ? layers : 0);
  }
  /// The owned cells and `layers` of ghosts, without those beyond a side that is not periodic.
  [[nodiscard]] Rect within_domain(int layers) const;
  /// The domain's index of a cell of this rank, wrapped if the axis is periodic.
  [[nodiscard]] int global_index(int axis, int local) const;
  [[nodiscard]] Cell global_cell(const Cell& local) const {
    return {global_index(0, local[0]), global_index(1, local[1]), global_index(2, local[2])};
  }
  /// This rank's place in the split.
  [[nodiscard]] const Cell& position() const { return position_; }

  /// These describe the block at any position in the split. An axis with one rank has no
  /// neighbours: if it is periodic, the rank wraps around by itself.
  [[nodiscard]] Rect block_at(const Axes<int>& position) const;
  [[nodiscard]] bool has_neighbour(const Axes<int>& position, int axis, int direction) const;
  [[nodiscard]] bool has_neighbour(int axis, int direction) const {
    return has_neighbour(position_, axis, direction);
  }
  [[nodiscard]] const std::vector<Neighbour>& neighbours() const { return neighbours_; }

 private:
  Communicator communicator_;
  model::Domain domain_;
  Split split_;
  int ghost_width_;
  Cell position_{};
  Cell origin_{};
  std::array<std::vector<int>, 3> block_sizes_;
  std::vector<Neighbour> neighbours_;
};

/// `value` modulo `period`, never negative.
inline int wrapped(int value, int period) { return (value % period + period) % period; }

}  // namespace gpmrt::grid
