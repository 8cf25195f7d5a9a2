#include "solver/boundary/boundary.hpp"

#include <algorithm>
#include <cmath>

#include "solver/lb/calm_start.hpp"

namespace gpmrt::solver {
namespace {

/// Enough to drain the flipping mode as fast as viscosity brings it to a wall.
constexpr double damped_share = 1.0 / 16;

/// Written as a tree, so that the additions do not wait for each other.
inline double dot_of_nine(const double* m, const double* f) {
  return (m[0] * f[0] + (m[1] * f[1] + m[2] * f[2])) + (m[3] * f[3] + m[4] * f[4]) +
         ((m[5] * f[5] + m[6] * f[6]) + (m[7] * f[7] + m[8] * f[8]));
}

template <std::size_t q>
double dot(const std::array<double, 19>& m, const std::array<double, q>& f) {
  if constexpr (q == 9) {
    return dot_of_nine(m.data(), f.data());
  } else {
    return dot_of_nine(m.data(), f.data()) + (dot_of_nine(&m[9], &f[9]) + m[18] * f[18]);
  }
}

/// The rows from the cell `x` cells on, and the data.
inline auto sources_at(const NearbyRows& rows, int x, const Boundary::Data& data) {
  std::array<const double*, BoundaryTerms::data_source + 1> sources;  // NOLINT(*-member-init)
#pragma GCC unroll 9
  for (std::size_t k = 0; k < rows.size(); ++k) sources[k] = rows[k] + x;
  sources.back() = data.values.data();
  return sources;
}

/// The calm start needs the mode undamped, to cancel it.
bool is_damped(const BoundaryTerms::CutCell& cell, const Boundary::Data& data) {
  return (cell.damps[0] || cell.damps[1] || cell.damps[2]) && data.step >= calming_steps;
}

}  // namespace

double potential_fading(const model::Domain& domain) {
  const double cells = std::max({domain.cells[0], domain.cells[1], domain.cells[2], 32});
  return 1 / (cells * cells);
}

Boundary::Boundary(const Block& block, const model::Species& species)
    : block_(block),
      species_(species),
      lists_(block, species),
      shares_(species.propagation.shares()),
      potential_kept_(1 - potential_fading(block.problem.domain)) {
  const model::Lattice& lattice = species.lattice;
  for (const int k : species.stored) {
    const auto row = lattice.to_moments.row(k);
    std::copy(row.begin(), row.end(), moment_rows_.emplace_back().begin());
    std::array<double, 4>& gains = gains_.emplace_back();
    for (int i = 0; i < lattice.size(); ++i) {
      const double share = row[i] * lattice.weights[i];
      gains[0] += share;
      for (int axis = 0; axis < 3; ++axis) {
        gains[1 + axis] += share * lattice.velocities[i][axis] / lattice.sound_speed_squared;
      }
    }
  }
  for (int i = 0; i < species.lattice.size(); ++i) {
    const model::Velocity& e = species.lattice.velocities[i];
    upstream_[i] = {nearby_row(moved({}, e, -1)), i * kernel::row_pitch - e[0]};
    here_[i] = {own_row, i * kernel::row_pitch};
    downstream_[i] = {nearby_row(e), i * kernel::row_pitch + e[0]};
  }
}

void Boundary::prepare(Data& data, Step step, Faults& faults) {
  if (data.step == step) return;
  data.values.resize(lists_.data_size, 1);
  for (BoundaryTerms::Sites& sites : lists_.sites) {
    if (data.step >= 0 && !sites.value.depends_on(formula::on_time)) continue;
    sites.points.time = block_.time(step) + block_.problem.dt / 2;
    double* values = data.values.data() + sites.first;
    sites.function->evaluate(sites.points, values);
    for (std::size_t k = 0; k < sites.cells.size(); ++k) {
      if (!std::isfinite(values[k])) report(sites, k, step, faults);
    }
  }
  data.step = step;
}

void Boundary::report(const BoundaryTerms::Sites& sites, std::size_t site, Step step,
                      Faults& faults) const {
  if (!block_.grid.owned().contains(sites.cells[site])) return;
  const model::Problem& problem = block_.problem;
  const std::string place = problem.domain.describe(sites.points.place(site)) + faults.when(step);
  faults.record(step, sites.cells[site],
                problem.error(problem.patch(sites.surface).key + "." + species_.name,
                              fmt::format("its value, or a law at that value, is not finite at {}. "
                                          "Keep it finite along the whole boundary",
                                          place),
                              step == 0 ? Exit::bad_input : Exit::diverged));
}

std::span<const Boundary::CutCell> Boundary::cells_in(const Rect& run) const {
  if (lists_.cells.empty()) return {};
  const std::uint32_t* start = &lists_.row_starts[lists_.rows.row_number(run.y0, run.z0)];
  const std::span row(lists_.cells.data() + start[0], lists_.cells.data() + start[1]);
  const auto begin = std::ranges::lower_bound(row, run.x0, {}, &CutCell::x);
  return {begin,
          std::find_if(begin, row.end(), [&](const CutCell& cell) { return cell.x >= run.x1; })};
}

grid::Spans Boundary::cells(const Rect& bounds) const {
  // The cells are asked for in the order in which they are listed.
  std::span<const CutCell> left;
  return {bounds, [&](const Cell& cell) {
            if (cell[0] == bounds.x0) left = cells_in(bounds.row(cell[1], cell[2]));
            const bool is_cut = !left.empty() && left.front().x == cell[0];
            if (is_cut) left = left.subspan(1);
            return is_cut;
          }};
}

inline double Boundary::sum(const Sources& sources, std::uint32_t begin, std::uint32_t end) const {
  double value = 0;
  for (std::uint32_t k = begin; k < end; ++k) {
    value += lists_.terms[k].weight * sources[lists_.terms[k].source][lists_.terms[k].offset];
  }
  return value;
}

template <std::size_t q>
inline Boundary::Propagated<q> Boundary::propagated(const CutCell& cell,
                                                    const Sources& sources) const {
  const auto [behind, here, beyond] = shares_;
  const std::span links(lists_.links.data() + cell.links[0], lists_.links.data() + cell.links[1]);
  const auto at = [&](const Place& place) { return sources[place.source][place.offset]; };
  Propagated<q> result;
  auto& [f, gain] = result;
  gain = 0;
#pragma GCC unroll 19
  for (std::size_t i = 0; i < f.size(); ++i) f[i] = at(upstream_[i]);
  for (const Link& link : links) {
    f[link.entering] = sum(sources, link.terms[1], link.terms[2]);
    if (link.is_wall) gain += behind * (f[link.entering] - at(here_[link.leaving]));
  }
  if (behind == 1 && here == 0) return result;

  std::array<double, q> downstream;
#pragma GCC unroll 19
  for (std::size_t i = 0; i < f.size(); ++i) downstream[i] = at(downstream_[i]);
  for (const Link& link : links) {
    downstream[link.leaving] = sum(sources, link.terms[0], link.terms[1]);
    if (link.is_wall) gain += beyond * (downstream[link.leaving] - at(here_[link.entering]));
  }
#pragma GCC unroll 19
  for (std::size_t i = 0; i < f.size(); ++i) {
    f[i] = behind * f[i] + here * at(here_[i]) + beyond * downstream[i];
  }
  return result;
}

template <std::size_t q>
inline Position Boundary::damping(const CutCell& cell, const Sources& sources,
                                  const std::array<double, q>& f) const {
  std::array<double, q> collided;
#pragma GCC unroll 19
  for (std::size_t i = 0; i < f.size(); ++i) collided[i] = sources[own_row][here_[i].offset];
  const double density = 1 + dot(moment_rows_[0], collided);
  Position kept{};
  for (int axis = 0; axis < 3; ++axis) {
    if (!cell.damps[axis]) continue;
    const double pushed = density * sum(sources, cell.parts[axis], cell.parts[axis + 1]);
    const auto& row = moment_rows_[1 + axis];
    kept[axis] = damped_share * (dot(row, f) - dot(row, collided) + pushed);
  }
  return kept;
}

inline std::array<double, 2> Boundary::balance(const CutCell& cell, const Sources& sources,
                                               double gain) const {
  const auto last = static_cast<std::ptrdiff_t>(species_.lattice.size() + lists_.extras.size() - 1);
  const double potential = sources[own_row][last * kernel::row_pitch];
  double traded = 0;
  for (std::uint32_t k = cell.parts[4]; k < cell.terms[1]; ++k) {
    traded += sources[lists_.terms[k].source][lists_.terms[k].offset] - potential;
  }
  const double added = traded + sum(sources, cell.parts[3], cell.parts[4]) - gain;
  const std::uint32_t partners = cell.terms[1] - cell.parts[4];
  return {added, partners == 0 ? 0 : potential_kept_ * potential + added / (2 * partners)};
}

/// A side has one cell in each row, whose lists would otherwise come from memory one after another.
[[gnu::always_inline]] inline void Boundary::prefetch_rules(const Rect& run) const {
  if (run.y0 >= lists_.rows.y1) return;
  const std::span<const CutCell> cells = cells_in(run);
  if (cells.empty()) return;
  const auto prefetch = [](const auto& list, const std::array<std::uint32_t, 2>& range)
      __attribute__((always_inline)) {
    for (std::uint32_t k = range[0]; k < range[1]; k += 2) __builtin_prefetch(list.data() + k);
    __builtin_prefetch(list.data() + range[1]);
  };
  prefetch(lists_.links, cells.front().links);
  prefetch(lists_.terms, cells.front().terms);
  __builtin_prefetch(&cells.front() + 8);
}

template <std::size_t q>
inline void Boundary::redo(const CutCell& cell, const Sources& sources, const Data& data,
                           double* moment, std::ptrdiff_t stride) const {
  const auto [f, gain] = propagated<q>(cell, sources);
  const bool damps = is_damped(cell, data);
  if (!damps && !cell.keeps_mass) {
    for (const auto& m : moment_rows_) {
      *moment = dot(m, f);
      moment += stride;
    }
    return;
  }
  const auto [kept_x, kept_y, kept_z] = damps ? damping(cell, sources, f) : Position{};
  double added = 0;
  if (cell.keeps_mass) {
    const auto [mass, potential] = balance(cell, sources, gain);
    added = mass;
    moment[(lists_.potential.value() - species_.first_slot) * stride] = potential;
  }
  for (std::size_t k = 0; k < moment_rows_.size(); ++k, moment += stride) {
    const auto [of_mass, of_x, of_y, of_z] = gains_[k];
    *moment = dot(moment_rows_[k], f) +
              (of_mass * added - (of_x * kept_x + of_y * kept_y + of_z * kept_z));
  }
}

void Boundary::propagate(const Rect& run, const NearbyRows& rows, const Data& data,
                         const kernel::MomentRow& moments) const {
  const std::span<const CutCell> cells = cells_in(run);
  if (cells.size() == 1) prefetch_rules(run.shifted({0, 1, 0}));
  for (const CutCell& cell : cells) {
    const int x = cell.x - run.x0;
    if (species_.lattice.dimensions == 3) {
      redo<in_space>(cell, sources_at(rows, x, data), data, moments.first + x, moments.stride);
    } else {
      redo<in_plane>(cell, sources_at(rows, x, data), data, moments.first + x, moments.stride);
    }
  }
}

void Boundary::measure(const Rect& run, const NearbyRows& rows, const Data& data,
                       std::vector<Uptake>& uptakes) const {
  uptakes.resize(block_.problem.patch_count());
  const auto [behind, here, beyond] = shares_;
  for (const CutCell& cell : cells_in(run)) {
    const Sources sources = sources_at(rows, cell.x - run.x0, data);
    const auto take = [&](int surface, int i, double amount) {
      uptakes[surface].mass.add(amount);
      for (int axis = 0; axis < 3; ++axis) {
        uptakes[surface].momentum[axis].add(amount * species_.lattice.velocities[i][axis]);
      }
    };
    // Each population sends one share of itself across the link, and gets the other of its ghost.
    const auto exchange = [&](const Link& link, int ghost, int i, double sent, double returned) {
      take(link.surface, i, sent * sources[own_row][std::ptrdiff_t{i} * kernel::row_pitch]);
      for (std::uint32_t k = link.terms[ghost]; k < link.terms[ghost + 1]; ++k) {
        take(lists_.terms[k].surface, i, -returned * sum(sources, k, k + 1));
      }
    };
    for (std::uint32_t l = cell.links[0]; l < cell.links[1]; ++l) {
      exchange(lists_.links[l], 0, lists_.links[l].leaving, behind, beyond);
      exchange(lists_.links[l], 1, lists_.links[l].entering, beyond, behind);
    }
    if (!is_damped(cell, data)) continue;
    const Position kept = damping(cell, sources, propagated<in_space>(cell, sources).f);
    for (int axis = 0; axis < 3; ++axis) {
      uptakes[cell.damping_surface].momentum[axis].add(kept[axis]);
    }
  }
}

}  // namespace gpmrt::solver
