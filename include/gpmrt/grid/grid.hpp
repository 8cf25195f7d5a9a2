#pragma once

#include <array>
#include <vector>

#include "gpmrt/grid/communicator.hpp"
#include "gpmrt/grid/rect.hpp"
#include "gpmrt/model/problem.hpp"

namespace gpmrt::grid {

/// The number of ranks along x and along y.
using Split = std::array<int, 2>;

/// The split with the cheapest halos whose blocks are at least `ghost_width` wide along each axis
/// that is cut. It honours -da_processors_x and -da_processors_y. If there is none, the error names
/// the largest rank count that fits.
Split choose_split(const model::Domain& domain, int ranks, int ghost_width);

/// What a `Grid` takes for each cell of its block while it is made, for the DMDA's index tables.
double setup_bytes_per_cell();

/// One rank's block of the domain, as a PETSc DMDA decomposes it.
class Grid {
 public:
  /// A rank that touches this one's block.
  struct Neighbour {
    int rank;
    std::array<int, 2> direction;
    std::array<int, 2> position;  ///< in the split
  };

  /// Collective.
  Grid(const Communicator& communicator, const model::Domain& domain, const Split& split,
       int ghost_width);

  [[nodiscard]] const Communicator& communicator() const { return communicator_; }
  [[nodiscard]] const model::Domain& domain() const { return domain_; }
  [[nodiscard]] const Split& split() const { return split_; }
  [[nodiscard]] int ghost_width() const { return ghost_width_; }

  /// This rank's cells in its own numbering, which starts at (0, 0).
  [[nodiscard]] Rect owned() const { return block_at(position_); }
  /// The same cells in the domain's numbering.
  [[nodiscard]] Rect owned_globally() const { return owned().shifted(origin_[0], origin_[1]); }
  /// `rect` and `layers` more cells around it, along the axes that the domain has.
  [[nodiscard]] Rect grown(const Rect& rect, int layers) const {
    return rect.grown(layers, domain_.dimensions > 1 ? layers : 0);
  }
  /// The owned cells and `layers` of ghosts, without those beyond a side that is not periodic.
  [[nodiscard]] Rect within_domain(int layers) const;
  /// The domain's index of a cell of this rank, wrapped if the axis is periodic.
  [[nodiscard]] int global_index(int axis, int local) const;

  /// These describe the block at any position in the split. An axis with one rank has no
  /// neighbours: if it is periodic, the rank wraps around by itself.
  [[nodiscard]] Rect block_at(const std::array<int, 2>& position) const;
  [[nodiscard]] bool has_neighbour(const std::array<int, 2>& position, int axis,
                                   int direction) const;
  [[nodiscard]] bool has_neighbour(int axis, int direction) const {
    return has_neighbour(position_, axis, direction);
  }
  [[nodiscard]] const std::vector<Neighbour>& neighbours() const { return neighbours_; }

 private:
  Communicator communicator_;
  model::Domain domain_;
  Split split_;
  int ghost_width_;
  std::array<int, 2> position_{};
  std::array<int, 2> origin_{};
  std::array<std::vector<int>, 2> block_sizes_;
  std::vector<Neighbour> neighbours_;
};

/// `value` modulo `period`, never negative.
inline int wrapped(int value, int period) { return (value % period + period) % period; }

}  // namespace gpmrt::grid
