#include "solver/boundary.hpp"

#include <algorithm>
#include <cmath>

#include "solver/links.hpp"

namespace gpmrt::solver {
namespace {

constexpr std::uint16_t data_source = 3;

}  // namespace

Boundary::Boundary(const Block& block, const model::Species& species)
    : block_(block),
      species_(species),
      rules_(block.problem, species),
      shares_(species.propagation.shares()) {
  for (const int k : species.stored) {
    const auto row = species.lattice.to_moments.row(k);
    std::copy(row.begin(), row.end(), moment_rows_.emplace_back().begin());
  }
  for (int i = 0; i < species.lattice.size(); ++i) {
    const model::Velocity& e = species.lattice.velocities[i];
    upstream_[i] = {1 - e[1], i * kernel::row_pitch - e[0]};
    here_[i] = {1, i * kernel::row_pitch};
    downstream_[i] = {1 + e[1], i * kernel::row_pitch + e[0]};
  }
  if (!block.problem.real_surfaces().empty()) compile_links();
}

void Boundary::compile_links() {
  std::map<std::pair<int, Expr>, std::size_t> sites_of;
  std::vector<std::pair<std::size_t, std::size_t>> data_terms;  // a term, and its Sites

  const auto add_given = [&](const CutLink& link, const model::GhostValue::Given& given,
                             int ruling_surface) {
    const Expr value = rules_.data(given.surface)[given.datum];
    const auto [entry, is_new] = sites_of.try_emplace({given.surface, value}, sites_.size());
    if (is_new) {
      Sites& added = sites_.emplace_back();
      added.surface = given.surface;
      added.value = value;
      added.points.maps.resize(block_.maps().planes());
      added.function.emplace(std::span(&value, 1), block_.kernels);
    }
    Sites& sites = sites_[entry->second];
    const auto [x, y] = point_near(block_, link.x, link.y, given.offset);
    const std::array cell{link.x, link.y};
    if (is_new || sites.cells.back() != cell || sites.points.x.back() != x ||
        sites.points.y.back() != y) {
      sites.cells.push_back(cell);
      sites.points.x.push_back(x);
      sites.points.y.push_back(y);
      for (int k = 0; k < block_.maps().planes(); ++k) {
        sites.points.maps[k].push_back(block_.maps().row(k, link.y)[link.x]);
      }
    }
    // At a corner, each side's own flux counts for that side.
    const bool own = rules_.condition(given.surface).kind == model::Condition::Kind::flux;
    data_terms.emplace_back(terms_.size(), entry->second);
    terms_.push_back({given.weight, static_cast<std::int32_t>(sites.cells.size() - 1), data_source,
                      static_cast<std::uint16_t>(own ? given.surface : ruling_surface)});
  };

  const Rect rows = block_.grid.grown(block_.grid.owned(), block_.grid.ghost_width());
  first_row_ = rows.y0;
  const auto start_rows_to = [&](int y) {
    row_starts_.resize(y - first_row_ + 1, static_cast<std::uint32_t>(cells_.size()));
  };
  for (const CutLink& cut : find_cut_links(block_, species_.lattice)) {
    start_rows_to(cut.y);
    const auto link_count = static_cast<std::uint32_t>(links_.size());
    if (cells_.size() == row_starts_.back() || cells_.back().x != cut.x) {
      cells_.push_back(
          {cut.x, {link_count, link_count}, {static_cast<std::uint32_t>(terms_.size())}});
    }
    ++cells_.back().links[1];

    Link link{cut.direction,
              species_.lattice.opposite(cut.direction),
              0,
              {static_cast<std::uint32_t>(terms_.size())}};
    const auto is_fluid = [&](const model::Velocity& offset) {
      return block_.is_fluid(cut.x + offset[0], cut.y + offset[1]);
    };
    for (const int ghost_number : {1, 2}) {
      const model::GhostValue ghost =
          rules_.ghost(cut, ghost_number == 1 ? link.leaving : link.entering, is_fluid);
      link.surface = ghost.surface;
      for (const auto& [quantity, offset, weight] : ghost.nearby) {
        terms_.push_back({weight, quantity * kernel::row_pitch + offset[0],
                          static_cast<std::uint16_t>(1 + offset[1]),
                          static_cast<std::uint16_t>(ghost.surface)});
      }
      for (const auto& given : ghost.given) add_given(cut, given, ghost.surface);
      link.terms[ghost_number] = static_cast<std::uint32_t>(terms_.size());
    }
    links_.push_back(link);
    cells_.back().terms[1] = link.terms[2];
  }
  start_rows_to(rows.y1);

  for (Sites& sites : sites_) {
    sites.first = std::exchange(data_size_, data_size_ + sites.cells.size());
  }
  for (const auto& [term, sites] : data_terms) {
    terms_[term].offset += static_cast<std::int32_t>(sites_[sites].first);
  }
}

void Boundary::prepare(Data& data, Step step, Faults& faults) {
  if (data.step == step) return;
  data.values.resize(data_size_);
  for (Sites& sites : sites_) {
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

void Boundary::report(const Sites& sites, std::size_t site, Step step, Faults& faults) const {
  const auto [x, y] = sites.cells[site];
  if (!block_.grid.owned().contains(x, y)) return;
  const model::Problem& problem = block_.problem;
  const std::string place =
      problem.domain.describe(sites.points.x[site], sites.points.y[site]) + faults.when(step);
  faults.record(step, x, y,
                problem.error(problem.surfaces[sites.surface].key + "." + species_.name,
                              fmt::format("its value, or a law at that value, is not finite at {}. "
                                          "Keep it finite along the whole boundary",
                                          place),
                              step == 0 ? Exit::bad_input : Exit::diverged));
}

std::span<const Boundary::Cell> Boundary::cells_in(const Rect& run) const {
  if (cells_.empty()) return {};
  const std::span row(cells_.data() + row_starts_[run.y0 - first_row_],
                      cells_.data() + row_starts_[run.y0 - first_row_ + 1]);
  const auto begin = std::ranges::lower_bound(row, run.x0, {}, &Cell::x);
  return {begin,
          std::find_if(begin, row.end(), [&](const Cell& cell) { return cell.x >= run.x1; })};
}

grid::Spans Boundary::cells(const Rect& bounds) const {
  // The cells are asked for in the order in which they are listed.
  std::span<const Cell> left;
  return {bounds, [&](int x, int y) {
            if (x == bounds.x0) left = cells_in({bounds.x0, bounds.x1, y, y + 1});
            const bool is_cut = !left.empty() && left.front().x == x;
            if (is_cut) left = left.subspan(1);
            return is_cut;
          }};
}

inline double Boundary::sum(const Sources& sources, std::uint32_t begin, std::uint32_t end) const {
  double value = 0;
  for (std::uint32_t k = begin; k < end; ++k) {
    value += terms_[k].weight * sources[terms_[k].source][terms_[k].offset];
  }
  return value;
}

inline Boundary::Populations Boundary::propagated(const Cell& cell, const Sources& sources) const {
  const auto [behind, here, beyond] = shares_;
  const std::span links(links_.data() + cell.links[0], links_.data() + cell.links[1]);
  const auto at = [&](const Place& place) { return sources[place.source][place.offset]; };
  Populations f;
#pragma GCC unroll 9
  for (std::size_t i = 0; i < f.size(); ++i) f[i] = at(upstream_[i]);
  for (const Link& link : links) f[link.entering] = sum(sources, link.terms[1], link.terms[2]);
  if (behind == 1 && here == 0) return f;

  Populations downstream;
#pragma GCC unroll 9
  for (std::size_t i = 0; i < f.size(); ++i) downstream[i] = at(downstream_[i]);
  for (const Link& link : links) {
    downstream[link.leaving] = sum(sources, link.terms[0], link.terms[1]);
  }
#pragma GCC unroll 9
  for (std::size_t i = 0; i < f.size(); ++i) {
    f[i] = behind * f[i] + here * at(here_[i]) + beyond * downstream[i];
  }
  return f;
}

/// A side has one cell in each row, whose lists would otherwise come from memory one after another.
[[gnu::always_inline]] inline void Boundary::prefetch_rules(const Rect& run) const {
  if (run.y1 - first_row_ >= std::ssize(row_starts_)) return;
  const std::span<const Cell> cells = cells_in(run);
  if (cells.empty()) return;
  const auto prefetch = [](const auto& list, const std::array<std::uint32_t, 2>& range)
      __attribute__((always_inline)) {
    for (std::uint32_t k = range[0]; k < range[1]; k += 2) __builtin_prefetch(list.data() + k);
    __builtin_prefetch(list.data() + range[1]);
  };
  prefetch(links_, cells.front().links);
  prefetch(terms_, cells.front().terms);
  __builtin_prefetch(&cells.front() + 8);
}

void Boundary::propagate(const Rect& run, const kernel::PopulationRows& rows, const Data& data,
                         const kernel::MomentRow& moments) const {
  const std::span<const Cell> cells = cells_in(run);
  if (cells.size() == 1) prefetch_rules(run.shifted(0, 1));
  for (const Cell& cell : cells) {
    const int x = cell.x - run.x0;
    const Populations f =
        propagated(cell, {rows[0] + x, rows[1] + x, rows[2] + x, data.values.data()});
    double* moment = moments.first + x;
    for (const Populations& m : moment_rows_) {
      // Written as a tree, so that the additions do not wait for each other.
      *moment = (m[0] * f[0] + (m[1] * f[1] + m[2] * f[2])) + (m[3] * f[3] + m[4] * f[4]) +
                ((m[5] * f[5] + m[6] * f[6]) + (m[7] * f[7] + m[8] * f[8]));
      moment += moments.stride;
    }
  }
}

void Boundary::measure(const Rect& run, const kernel::PopulationRows& rows, const Data& data,
                       std::vector<Uptake>& uptakes) const {
  const auto [behind, here, beyond] = shares_;
  for (const Cell& cell : cells_in(run)) {
    const int x = cell.x - run.x0;
    const Sources sources{rows[0] + x, rows[1] + x, rows[2] + x, data.values.data()};
    const auto take = [&](int surface, int i, double amount) {
      uptakes[surface].mass.add(amount);
      for (int axis = 0; axis < 2; ++axis) {
        uptakes[surface].momentum[axis].add(amount * species_.lattice.velocities[i][axis]);
      }
    };
    // Each population sends one share of itself across the link, and gets the other of its ghost.
    const auto exchange = [&](const Link& link, int ghost, int i, double sent, double returned) {
      take(link.surface, i, sent * sources[1][std::ptrdiff_t{i} * kernel::row_pitch]);
      for (std::uint32_t k = link.terms[ghost]; k < link.terms[ghost + 1]; ++k) {
        take(terms_[k].surface, i, -returned * sum(sources, k, k + 1));
      }
    };
    for (std::uint32_t l = cell.links[0]; l < cell.links[1]; ++l) {
      exchange(links_[l], 0, links_[l].leaving, behind, beyond);
      exchange(links_[l], 1, links_[l].entering, beyond, behind);
    }
  }
}

}  // namespace gpmrt::solver
