#include "steady/mesh.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "solver/boundary/boundary_terms.hpp"
#include "solver/boundary/links.hpp"
#include "solver/cell_function.hpp"

namespace gpmrt::steady {
namespace {

const model::Species& with_most_links(const model::System& system) {
  return *std::ranges::max_element(
      system.species, {}, [](const model::Species& species) { return species.lattice.size(); });
}

}  // namespace

Links links_of(const model::Lattice& lattice) {
  Links links = 0;
  for (int i = 1; i < lattice.size(); ++i) links |= 1U << direction_of(lattice.velocities[i]);
  return links;
}

Mesh::Mesh(const solver::Block& block, const solver::StateView& state)
    : block_(block), state_(state) {
  create_dmda();
  const grid::Rect owned = block.grid.owned();
  block.fluid().for_each(owned, [&](const grid::Rect& run) {
    runs_.push_back(run);
    run.for_each_cell([&](const Cell& cell) {
      places_.push_back(place_at(cell));
      positions_.push_back(static_cast<int>(owned.cell_number(cell)));
    });
  });
  find_links();
}

void Mesh::create_dmda() {
  const model::Domain& domain = block_.problem.domain;
  std::array<PetscInt, 3> cells{};
  std::array<PetscInt, 3> ranks{};
  std::array<DMBoundaryType, 3> ends{DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE};
  std::array<std::vector<PetscInt>, 3> widths;
  for (int axis = 0; axis < 3; ++axis) {
    cells[axis] = domain.cells[axis];
    ranks[axis] = block_.grid.split()[axis];
    if (axis < domain.dimensions && domain.periodic[axis]) ends[axis] = DM_BOUNDARY_PERIODIC;
    for (Cell position{}; position[axis] < ranks[axis]; ++position[axis]) {
      widths[axis].push_back(block_.grid.block_at(position).counts()[axis]);
    }
  }
  dmda_ = made<OwnedDm>([&](DM* dmda) {
    return DMDACreate3d(world().handle(), ends[0], ends[1], ends[2], DMDA_STENCIL_BOX, cells[0],
                        cells[1], cells[2], ranks[0], ranks[1], ranks[2], 1, 1, widths[0].data(),
                        widths[1].data(), widths[2].data(), dmda);
  });
  check(DMSetUp(dmda_.get()));
  owned_ = made<OwnedVec>([&](Vec* vector) { return DMCreateGlobalVector(dmda_.get(), vector); });
  ghosted_ = made<OwnedVec>([&](Vec* vector) { return DMCreateLocalVector(dmda_.get(), vector); });

  DMDALocalInfo box;
  check(DMDAGetLocalInfo(dmda_.get(), &box));
  const grid::Rect mine = block_.grid.owned_globally();
  if (box.xs != mine.x0 || box.xm != mine.width() || box.ys != mine.y0 || box.ym != mine.height() ||
      box.zs != mine.z0 || box.zm != mine.depth()) {
    throw std::logic_error("the steady solve's DMDA is not split as the grid is");
  }
  strides_ = {1, static_cast<int>(box.gxm), static_cast<int>(box.gxm * box.gym)};
  first_place_ = static_cast<int>((box.xs - box.gxs) + (box.ys - box.gys) * strides_[1] +
                                  (box.zs - box.gzs) * strides_[2]);
  for (int k = 0; k < std::ssize(offsets_); ++k) {
    offsets_[k] = (k % 3 - 1) + (k / 3 % 3 - 1) * strides_[1] + (k / 9 - 1) * strides_[2];
  }
}

int Mesh::place_at(const Cell& cell) const {
  return first_place_ + cell[0] + cell[1] * strides_[1] + cell[2] * strides_[2];
}

void Mesh::find_links() {
  const model::Species& species = with_most_links(block_.system);
  const model::Lattice& lattice = species.lattice;
  Values open(size(), links_of(lattice));
  for (const solver::CutLink& link : solver::find_cut_links(block_, species)) {
    if (!block_.grid.owned().contains(link.cell)) continue;
    const model::Velocity& e = lattice.velocities[link.direction];
    const auto cell =
        static_cast<int>(std::ranges::lower_bound(places_, place_at(link.cell)) - places_.begin());
    open[cell] -= 1U << direction_of(e);
    const bool is_diagonal = std::ranges::count(e, 0) < 2;
    const int axis = is_diagonal ? -1 : std::abs(e[1] + 2 * e[2]);
    const int patch = link.obstacle != 0 ? link.obstacle
                                         : std::max({link.patch(0), link.patch(1), link.patch(2)});
    const double area = is_diagonal ? 0 : link.obstacle == 0 ? 1 : std::abs(link.normal[axis]);
    cuts_.push_back({cell, patch, axis, e[0] + e[1] + e[2], link.fraction, area});

    if (link.obstacle == 0 || !block_.system.wall_potential || partners_.contains(cell)) continue;
    const auto barrier = solver::barrier_around(block_, link.cell);
    Links& partners = partners_[cell];
    for (int i = 1; i < lattice.size(); ++i) {
      if (solver::are_partners(block_.problem, barrier, lattice.velocities[i])) {
        partners |= 1U << direction_of(lattice.velocities[i]);
      }
    }
  }
  std::ranges::stable_sort(cuts_, {}, &Cut::cell);
  Values by_place;
  spread(open, by_place);
  open_.assign(by_place.begin(), by_place.end());
}

double Mesh::extent() const { return std::ranges::max(block_.problem.domain.cells); }

std::span<const Mesh::Cut> Mesh::cuts_of(int cell) const {
  return {std::ranges::lower_bound(cuts_, cell, {}, &Cut::cell),
          std::ranges::upper_bound(cuts_, cell, {}, &Cut::cell)};
}

std::uint64_t Mesh::number_in_domain(int cell) const {
  const grid::Rect mine = block_.grid.owned_globally();
  const int row = positions_[cell] / mine.width();
  const Cell local{positions_[cell] % mine.width(), row % mine.height(), row / mine.height()};
  return grid::Rect::from({}, block_.problem.domain.cells).cell_number(moved(mine.first(), local));
}

void Mesh::spread(std::span<const double> by_cell, Values& by_place) const {
  {
    const Writing owned(owned_.get());
    for (int cell = 0; cell < size(); ++cell) owned[positions_[cell]] = by_cell[cell];
  }
  by_place.resize(Reading(ghosted_.get()).size());
  check(VecPlaceArray(ghosted_.get(), by_place.data()));
  check(DMGlobalToLocal(dmda_.get(), owned_.get(), INSERT_VALUES, ghosted_.get()));
  check(VecResetArray(ghosted_.get()));
}

Coefficient Mesh::spread(std::span<const double> by_cell) const {
  Values by_place;
  spread(by_cell, by_place);
  return Coefficient(std::move(by_place));
}

Values Mesh::values(Expr expression) const {
  if (expression.is_constant()) return Values(size(), expression.value());
  Values result;
  result.reserve(size());
  solver::CellFunction(block_, {expression})
      .for_each_fluid(state_, 0, [&](const grid::Rect& run, const double* const* outputs) {
        for (const double value : std::span(outputs[0], run.width())) {
          result.push_back(std::isfinite(value) ? value : 0);
        }
      });
  return result;
}

Coefficient Mesh::coefficient(Expr expression) const {
  return expression.is_constant() ? Coefficient(expression.value()) : spread(values(expression));
}

double Mesh::greatest(Expr expression) const {
  if (expression.is_constant()) return std::max(0.0, expression.value());
  double most = 0;
  for (const double value : values(expression)) most = std::max(most, value);
  return world().max(most);
}

OwnedMat Mesh::matrix(int fields, const Row& row, const std::vector<int>* cells) const {
  OwnedDm for_several;
  if (fields > 1) {
    for_several = made<OwnedDm>(
        [&](DM* dmda) { return DMDACreateCompatibleDMDA(dmda_.get(), fields, dmda); });
  }
  DM dmda = fields > 1 ? for_several.get() : dmda_.get();
  check(DMSetMatrixPreallocateSkip(dmda, PETSC_TRUE));
  auto whole = made<OwnedMat>([&](Mat* matrix) { return DMCreateMatrix(dmda, matrix); });

  std::vector<Entry> entries;
  const int count = cells != nullptr ? static_cast<int>(cells->size()) : size();
  const auto for_each_row = [&](const auto& visit) {
    for (int k = 0; k < count; ++k) {
      const int cell = cells != nullptr ? (*cells)[k] : k;
      for (int field = 0; field < fields; ++field) {
        entries.clear();
        row(cell, field, entries);
        visit(cell, field);
      }
    }
  };
  // Most rows are far shorter than the DMDA's box.
  const auto owned = static_cast<PetscInt>(Reading(owned_.get()).size()) * fields;
  PetscInt all = 0;
  check(MatGetSize(whole.get(), &all, nullptr));
  std::vector<PetscInt> near(owned);
  std::vector<PetscInt> far(owned);
  for_each_row([&](int cell, int field) {
    const auto length = static_cast<PetscInt>(entries.size());
    near[positions_[cell] * fields + field] = std::min(length, owned);
    far[positions_[cell] * fields + field] = std::min(length, all - owned);
  });
  check(MatSeqAIJSetPreallocation(whole.get(), 0, near.data()));
  check(MatMPIAIJSetPreallocation(whole.get(), 0, near.data(), 0, far.data()));

  PetscInt first = 0;
  check(MatGetOwnershipRange(whole.get(), &first, nullptr));
  std::vector<PetscInt> kept;
  std::vector<PetscInt> columns;
  Values numbers;
  for_each_row([&](int cell, int field) {
    if (field == 0) kept.push_back(first / fields + positions_[cell]);
    columns.clear();
    numbers.clear();
    for (const Entry& entry : entries) {
      columns.push_back(entry.place * fields + entry.field);
      numbers.push_back(entry.value);
    }
    const PetscInt own = places_[cell] * fields + field;
    check(MatSetValuesLocal(whole.get(), 1, &own, static_cast<PetscInt>(columns.size()),
                            columns.data(), numbers.data(), ADD_VALUES));
  });
  check(MatAssemblyBegin(whole.get(), MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(whole.get(), MAT_FINAL_ASSEMBLY));
  if (world().max(count * fields == owned ? 0 : 1) == 0) return whole;

  const auto fluid = made<grid::Owned<IS, ISDestroy>>([&](IS* set) {
    return ISCreateBlock(world().handle(), fields, count, kept.data(), PETSC_COPY_VALUES, set);
  });
  return made<OwnedMat>([&](Mat* part) {
    return MatCreateSubMatrix(whole.get(), fluid.get(), fluid.get(), MAT_INITIAL_MATRIX, part);
  });
}

}  // namespace gpmrt::steady
