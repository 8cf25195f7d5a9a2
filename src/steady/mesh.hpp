#pragma once

#include <cstdint>
#include <functional>

#include "solver/block.hpp"
#include "steady/handles.hpp"

namespace gpmrt::steady {

using formula::Expr;

/// A set of links from a cell, with a bit for each direction.
using Links = std::uint32_t;

inline int direction_of(const model::Velocity& e) { return 13 + e[0] + 3 * e[1] + 9 * e[2]; }
inline int direction_along(int axis, int sign) { return 13 + sign * std::array{1, 3, 9}[axis]; }
inline bool holds(Links links, int direction) { return (links >> direction & 1U) != 0; }
Links links_of(const model::Lattice& lattice);

/// A number for each place of a mesh, or one for all.
class Coefficient {
 public:
  explicit Coefficient(double uniform = 0) : values_{uniform} {}
  explicit Coefficient(Values by_place) : values_(std::move(by_place)), stride_(1) {}

  double operator[](std::size_t place) const { return values_[place * stride_]; }
  [[nodiscard]] bool is_zero() const { return stride_ == 0 && values_[0] == 0; }

 private:
  Values values_;
  std::size_t stride_ = 0;
};

/// The fluid of a block as a graph, on a DMDA with the same split. *Cells* count the fluid cells
/// that this rank owns; *places* count the DMDA's ghosted box, solid and all. Whatever takes or
/// gives values is collective.
class Mesh {
 public:
  /// A link that meets a surface.
  struct Cut {
    int cell;
    int patch;
    int axis;  ///< -1 for a diagonal
    int sign;
    double fraction;
    double area;  ///< of the surface that it stands for, in faces
  };
  /// An entry of a matrix: of field `field` at `place`.
  struct Entry {
    int place;
    int field;
    double value;
  };
  using Row = std::function<void(int cell, int field, std::vector<Entry>& entries)>;

  Mesh(const solver::Block& block, const solver::StateView& state);

  [[nodiscard]] const solver::Block& block() const { return block_; }
  [[nodiscard]] const grid::Communicator& world() const { return block_.grid.communicator(); }
  [[nodiscard]] int dimensions() const { return block_.problem.domain.dimensions; }
  /// The most cells along any axis.
  [[nodiscard]] double extent() const;

  [[nodiscard]] int size() const { return static_cast<int>(places_.size()); }
  [[nodiscard]] int place(int cell) const { return places_[cell]; }
  [[nodiscard]] int place_count() const { return static_cast<int>(open_.size()); }
  [[nodiscard]] int offset(int direction) const { return offsets_[direction]; }
  /// The links that lie wholly in the fluid.
  [[nodiscard]] Links open(int place) const { return open_[place]; }
  /// Ordered by cell.
  [[nodiscard]] const std::vector<Cut>& cuts() const { return cuts_; }
  [[nodiscard]] std::span<const Cut> cuts_of(int cell) const;
  /// For each cell that has a wall potential, the links to its partners.
  [[nodiscard]] const std::map<int, Links>& partners() const { return partners_; }
  /// The cell's number in the domain, which does not depend on the ranks.
  [[nodiscard]] std::uint64_t number_in_domain(int cell) const;

  /// Calls `visit(first cell, count, values)` for the runs of cells in a slot of the state.
  template <class Visit>
  void for_each_run(int slot, const Visit& visit) const {
    std::size_t cell = 0;
    for (const grid::Rect& run : runs_) {
      visit(cell, run.width(), state_.at(slot, run.first()));
      cell += run.width();
    }
  }

  /// From cells to places, with 0 in the solid.
  void spread(std::span<const double> by_cell, Values& by_place) const;
  [[nodiscard]] Coefficient spread(std::span<const double> by_cell) const;
  /// An expression of the present state, by cell. What is not finite becomes 0.
  [[nodiscard]] Values values(Expr expression) const;
  [[nodiscard]] Coefficient coefficient(Expr expression) const;
  /// The largest value in any cell of any rank, or 0.
  [[nodiscard]] double greatest(Expr expression) const;

  /// The matrix for `fields` numbers in each of some cells, or in all if none are given.
  [[nodiscard]] OwnedMat matrix(int fields, const Row& row,
                                const std::vector<int>* cells = nullptr) const;

 private:
  [[nodiscard]] int place_at(const Cell& cell) const;
  void create_dmda();
  void find_links();

  const solver::Block& block_;
  const solver::StateView& state_;
  OwnedDm dmda_;
  OwnedVec owned_;
  OwnedVec ghosted_;
  std::array<int, 3> strides_{};
  int first_place_ = 0;
  std::array<int, 27> offsets_{};
  std::vector<grid::Rect> runs_;
  std::vector<int> places_;
  std::vector<int> positions_;  ///< of the cells in the DMDA's owned box
  std::vector<Links> open_;
  std::vector<Cut> cuts_;
  std::map<int, Links> partners_;
};

}  // namespace gpmrt::steady
