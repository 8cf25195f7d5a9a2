#include "solver/boundary/surface_laws.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "model/laws.hpp"
#include "solver/boundary/links.hpp"

namespace gpmrt::solver {
namespace {

/// Sorts cells as the grid lists them.
Cell order_of(const Cell& cell) { return {cell[2], cell[1], cell[0]}; }

}  // namespace

class SurfaceLaws::Builder {
 public:
  explicit Builder(SurfaceLaws& laws) : laws_(laws), block_(laws.block_) {
    for (int k = 0; k < block_.problem.scalar_count(); ++k) {
      const model::Species& species = block_.system.species[k];
      rules_.emplace_back(block_.problem, block_.system, species);
      scalar_of_slot_[species.first_slot] = k;
    }
  }

  void add(int species, const BoundaryTerms::LawDatum& datum) {
    Group& group = group_of(datum.patch, species);
    const auto [entry, is_new] =
        site_of_.try_emplace({datum.cell, datum.patch, group.scalars.front()}, laws_.sites_.size());
    if (is_new) laws_.sites_.push_back(make_site(datum, group));
    laws_.sites_[entry->second].results.push_back(
        {species, position(group.values, datum.value), datum.place});
  }

 private:
  static int position(const model::Vector& values, Expr value) {
    return static_cast<int>(std::ranges::find(values, value) - values.begin());
  }

  [[nodiscard]] Expr variable(int scalar) const { return block_.system.variables[scalar]; }

  /// The scalar, and all that are joined to it by the data of any.
  [[nodiscard]] std::set<int> coupled_to(int patch, int scalar) const {
    std::set<int> found{scalar};
    for (std::size_t before = 0; before != found.size();) {
      before = found.size();
      for (int k = 0; k < std::ssize(rules_); ++k) {
        std::set<int> its{k};
        for (const int slot : model::variables_in(rules_[k].data(patch))) {
          its.insert(scalar_of_slot_.at(slot));
        }
        if (std::ranges::any_of(its, [&](int other) { return found.contains(other); })) {
          found.merge(its);
        }
      }
    }
    return found;
  }

  Group& group_of(int patch, int scalar) {
    if (const auto known = group_of_.find({patch, scalar}); known != group_of_.end()) {
      return *known->second;
    }
    const std::set<int> scalars = coupled_to(patch, scalar);
    model::Vector values;
    for (const int k : scalars) {
      model::Vector its = rules_[k].data(patch);
      its.push_back(variable(k));
      for (const Expr value : its) {
        if (std::ranges::find(values, value) == values.end()) values.push_back(value);
      }
    }
    std::vector<SurfaceBalance::Unknown> unknowns;
    for (const int k : scalars) {
      const bool has_flux = rules_[k].condition(patch).kind == model::Condition::Kind::flux;
      unknowns.push_back({block_.system.species[k].first_slot, block_.problem.scalar_at(k).origin,
                          has_flux ? position(values, rules_[k].data(patch)[0]) : -1});
    }
    laws_.groups_.push_back({{scalars.begin(), scalars.end()}, values, {unknowns, values}});
    for (const int k : scalars) group_of_[{patch, k}] = &laws_.groups_.back();
    return laws_.groups_.back();
  }

  [[nodiscard]] std::vector<CutLink> links_of(int scalar, const BoundaryTerms::LawDatum& at) const {
    if (!links_.contains(scalar)) {
      links_[scalar] = find_cut_links(block_, block_.system.species[scalar]);
    }
    const std::vector<CutLink>& all = links_.at(scalar);
    const auto order = [](const CutLink& link) { return order_of(link.cell); };
    const auto first = std::ranges::lower_bound(all, order_of(at.cell), {}, order);
    const auto end = std::ranges::upper_bound(all, order_of(at.cell), {}, order);
    const int side = block_.problem.side_of(at.patch);
    std::vector<CutLink> found;
    std::copy_if(first, end, std::back_inserter(found), [&](const CutLink& link) {
      return at.patch == (side < 0 ? link.obstacle : link.patch(side / 2));
    });
    return found;
  }

  /// The centre of a side's face, or where an obstacle cuts the link that faces it most.
  [[nodiscard]] formula::Point place_of(const BoundaryTerms::LawDatum& at,
                                        const Group& group) const {
    const int side = block_.problem.side_of(at.patch);
    if (side >= 0) return face_centre(block_, side, at.cell);
    formula::Point point = block_.point(at.cell);
    double most = -HUGE_VAL;
    for (const int scalar : group.scalars) {
      const model::Lattice& lattice = block_.system.species[scalar].lattice;
      for (const CutLink& link : links_of(scalar, at)) {
        const model::Velocity& e = lattice.velocities[link.direction];
        const double facing =
            -std::inner_product(link.normal.begin(), link.normal.end(), e.begin(), 0.0) /
            std::hypot(e[0], e[1], e[2]);
        if (facing <= most) continue;
        most = facing;
        point = wall_points(block_, lattice, {link})[0];
      }
    }
    point.maps = block_.point(at.cell).maps;
    return point;
  }

  [[nodiscard]] Site make_site(const BoundaryTerms::LawDatum& at, Group& group) const {
    Site site{at.cell,
              &group,
              place_of(at, group),
              {},
              std::vector<double>(group.scalars.size() * group.values.size()),
              {}};
    for (std::size_t k = 0; k < group.scalars.size(); ++k) {
      const int scalar = group.scalars[k];
      double* weights = &site.weights[k * group.values.size()];
      const auto add_term = [&](const model::GhostValue::Nearby& nearby) {
        site.terms.push_back({nearby.weight,
                              static_cast<std::int32_t>(laws_.offsets_[scalar]) +
                                  nearby.quantity * kernel::row_pitch + nearby.offset[0],
                              static_cast<std::uint16_t>(nearby_row(nearby.offset)),
                              static_cast<std::uint16_t>(k)});
      };
      const model::BoundaryRules& rules = rules_[scalar];
      const std::size_t before = site.terms.size();
      for (const CutLink& link : links_of(scalar, at)) {
        if (rules.condition(at.patch).kind != model::Condition::Kind::flux) break;
        const model::GhostValue imbalance =
            rules.imbalance(link, at.patch, barrier_around(block_, at.cell));
        std::ranges::for_each(imbalance.nearby, add_term);
        for (const auto& given : imbalance.given) {
          weights[position(group.values, rules.data(at.patch)[given.datum])] += given.weight;
        }
      }
      if (site.terms.size() > before) continue;
      // No flux tells its value on the surface, so it has the cell's.
      weights[position(group.values, variable(scalar))] = 1;
      for (int i = 0; i < block_.system.species[scalar].lattice.size(); ++i) add_term({i, {}, -1});
    }
    return site;
  }

  SurfaceLaws& laws_;
  const Block& block_;
  std::vector<model::BoundaryRules> rules_;
  std::map<int, int> scalar_of_slot_;
  mutable std::map<int, std::vector<CutLink>> links_;  ///< by scalar, as they are needed
  std::map<std::array<int, 2>, Group*> group_of_;      ///< by patch and scalar
  std::map<std::tuple<Cell, int, int>, std::size_t> site_of_;
};

SurfaceLaws::SurfaceLaws(const Block& block, const std::vector<Member>& members) : block_(block) {
  std::optional<Builder> builder;
  for (const auto& [boundary, offset] : members) offsets_.push_back(offset);
  for (int k = 0; k < std::ssize(members); ++k) {
    for (const BoundaryTerms::LawDatum& datum : members[k].first->law_data()) {
      if (!builder) builder.emplace(*this);
      builder->add(k, datum);
    }
  }
  std::ranges::stable_sort(sites_, {}, [](const Site& site) { return order_of(site.cell); });
}

void SurfaceLaws::solve(const Rect& run, const NearbyRows& rows,
                        const std::vector<Boundary::Data>& data) {
  auto site = std::ranges::lower_bound(sites_, order_of(run.first()), {},
                                       [](const Site& s) { return order_of(s.cell); });
  for (; site != sites_.end() && run.contains(site->cell); ++site) {
    begin(*site, rows, site->cell[0] - run.x0);
    point_.time = block_.time(data.front().step) + block_.problem.dt / 2;
    const std::vector<double>& values = site->group->balance.solve(point_, known_, site->weights);
    for (const Result& result : site->results) {
      data[result.species].values[result.place] = values[result.value];
    }
  }
}

// The first guess is the cell's own values, so that no result depends on the order of the cells.
void SurfaceLaws::begin(const Site& site, const NearbyRows& rows, int x) {
  const std::vector<int>& scalars = site.group->scalars;
  point_ = site.point;
  point_.state.resize(block_.system.slot_count());
  known_.assign(scalars.size(), 0);
  for (const Term& term : site.terms) {
    known_[term.equation] += term.weight * rows[term.row][x + term.offset];
  }
  for (const int scalar : scalars) {
    const model::Species& species = block_.system.species[scalar];
    const double* populations = rows[own_row] + offsets_[scalar] + x;
    double sum = 0;
    for (std::ptrdiff_t i = 0; i < species.lattice.size(); ++i) {
      sum += populations[i * kernel::row_pitch];
    }
    point_.state[species.first_slot] = sum;
  }
}

}  // namespace gpmrt::solver
