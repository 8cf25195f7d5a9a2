#include "solver/boundary/boundary_terms.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <string>
#include <unordered_map>

#include "model/no_slip.hpp"
#include "model/steps.hpp"
#include "solver/boundary/links.hpp"

namespace gpmrt::solver {
namespace {

using model::BoundaryRules;
using model::Velocity;

/// For each surface, whether it is an obstacle that moves only along itself. Collective.
std::vector<bool> find_sliding(const Block& block, const model::Lattice& lattice,
                               const std::vector<CutLink>& links) {
  const std::vector<model::Surface>& surfaces = block.problem.surfaces;
  std::vector<std::vector<CutLink>> links_of(surfaces.size());
  for (const CutLink& link : links) {
    if (std::ranges::all_of(surfaces[link.obstacle].flow.data, &Expr::is_zero)) continue;
    links_of[link.obstacle].push_back(link);
  }
  std::vector<double> fastest(2 * surfaces.size());  // across the surface, and in all
  for (std::size_t k = block.problem.first_obstacle(); k < surfaces.size(); ++k) {
    const model::Vector& velocity = surfaces[k].flow.data;
    if (std::ranges::all_of(velocity, &Expr::is_zero)) continue;
    formula::PointFunction function(velocity, block.kernels);
    formula::Points points = wall_points(block, lattice, links_of[k]);
    const int times = (model::dependence(velocity) & formula::on_time) != 0 ? 16 : 1;
    for (int sample = 0; sample < times; ++sample) {
      points.time = block.problem.dt * std::exp(sample);
      const std::vector<double> u = function(points);
      for (std::size_t l = 0; l < points.size(); ++l) {
        double across = 0;
        double speed = 0;
        for (std::size_t axis = 0; axis < velocity.size(); ++axis) {
          across += u[axis * points.size() + l] * links_of[k][l].normal[axis];
          speed = std::hypot(speed, u[axis * points.size() + l]);
        }
        fastest[2 * k] = std::fmax(fastest[2 * k], std::abs(across));
        fastest[2 * k + 1] = std::fmax(fastest[2 * k + 1], speed);
      }
    }
  }
  block.grid.communicator().max(fastest);
  std::vector<bool> sliding(surfaces.size());
  for (std::size_t k = 0; k < surfaces.size(); ++k) {
    sliding[k] = fastest[2 * k] < 1e-6 * fastest[2 * k + 1];
  }
  return sliding;
}

class TermCompiler {
 public:
  TermCompiler(const Block& block, const model::Species& species, BoundaryTerms& lists)
      : block_(block),
        species_(species),
        rules_(block.problem, block.system, species),
        lists_(lists) {}

  void compile() {
    const std::vector<CutLink> cuts = find_cut_links(block_, species_);
    lists_.extras = rules_.extras();
    if (species_.is_flow() && block_.system.wall_potential) {
      lists_.potential = block_.system.wall_potential;
      lists_.extras.push_back(formula::state(*lists_.potential));
      sliding_ = find_sliding(block_, species_.lattice, cuts);
    }

    const Rect rows = lists_.rows =
        block_.grid.grown(block_.grid.owned(), block_.grid.ghost_width());
    const auto start_rows_to = [&](std::size_t row) {
      lists_.row_starts.resize(row + 1, static_cast<std::uint32_t>(lists_.cells.size()));
    };
    for (auto first = cuts.begin(); first != cuts.end();) {
      const auto end = std::find_if(first, cuts.end(),
                                    [&](const CutLink& cut) { return cut.cell != first->cell; });
      start_rows_to(rows.row_number(first->cell[1], first->cell[2]));
      add_cell({first, end});
      first = end;
    }
    start_rows_to(rows.row_count());

    for (BoundaryTerms::Sites& sites : lists_.sites) {
      sites.first = std::exchange(lists_.data_size, lists_.data_size + sites.cells.size());
    }
    for (const auto& [term, sites] : data_terms_) {
      lists_.terms[term].offset += static_cast<std::int32_t>(lists_.sites[sites].first);
    }
  }

 private:
  using Kind = model::Condition::Kind;

  [[nodiscard]] std::uint32_t term_count() const {
    return static_cast<std::uint32_t>(lists_.terms.size());
  }

  void add_cell(std::span<const CutLink> cuts) {
    cell_ = cuts.front().cell;
    const BoundaryRules::Barrier barrier = barrier_around(block_, cell_);
    BoundaryTerms::CutCell cell{.x = cell_[0]};
    cell.links[0] = static_cast<std::uint32_t>(lists_.links.size());
    cell.terms[0] = term_count();
    for (const CutLink& cut : cuts) {
      add_link(cut, barrier);
      note_damping(cut, cell);
      cell.keeps_mass |= lists_.potential && cut.obstacle != 0;
    }
    cell.links[1] = static_cast<std::uint32_t>(lists_.links.size());

    for (int axis = 0; axis < 3; ++axis) {
      cell.parts[axis] = term_count();
      if (cell.damps[axis]) add_terms(rules_.acceleration(axis));
    }
    cell.parts[3] = term_count();
    for (std::size_t l = 0; cell.keeps_mass && l < cuts.size(); ++l) {
      if (!lists_.links[cell.links[0] + l].is_wall) continue;
      add_terms(rules_.inflow(cuts[l], sliding_[cuts[l].obstacle]));
    }
    cell.parts[4] = term_count();
    const int potential = species_.lattice.size() + static_cast<int>(lists_.extras.size()) - 1;
    for (int i = 1; cell.keeps_mass && i < species_.lattice.size(); ++i) {
      const Velocity& e = species_.lattice.velocities[i];
      if (are_partners(block_.problem, barrier, e)) add_nearby({potential, e, 1}, 0);
    }
    cell.terms[1] = term_count();
    if (lists_.terms.size() > cell.terms[1]) {
      throw bad_input("one rank's boundary cells have more than 2^32 terms. Use more ranks");
    }
    if (data_terms_.empty() || data_terms_.back().first < cell.terms[0]) share_lists(cell);
    lists_.cells.push_back(cell);
  }

  /// The cell's links and terms as bytes, wherever they lie in the lists.
  [[nodiscard]] std::string pattern_of(const BoundaryTerms::CutCell& cell) const {
    std::string bytes;
    const auto add = [&](auto value) {
      bytes.append(std::bit_cast<std::array<char, sizeof value>>(value).data(), sizeof value);
    };
    for (const std::uint32_t part : cell.parts) add(part - cell.terms[0]);
    add(cell.links[1] - cell.links[0]);
    for (std::uint32_t l = cell.links[0]; l < cell.links[1]; ++l) {
      const BoundaryTerms::Link& link = lists_.links[l];
      add(std::array<int, 3>{link.leaving, link.surface, link.is_wall ? 1 : 0});
      for (const std::uint32_t term : link.terms) add(term - cell.terms[0]);
    }
    for (std::uint32_t k = cell.terms[0]; k < cell.terms[1]; ++k) add(lists_.terms[k]);
    return bytes;
  }

  /// The cells of a side, or of a scan's voxels, have few patterns. Sharing the lists of an earlier
  /// cell saves their memory, and keeps them in the cache.
  void share_lists(BoundaryTerms::CutCell& cell) {
    const std::string pattern = pattern_of(cell);
    const auto [entry, is_new] =
        cell_of_pattern_.try_emplace(std::hash<std::string>()(pattern), lists_.cells.size());
    if (is_new || pattern_of(lists_.cells[entry->second]) != pattern) return;
    lists_.links.resize(cell.links[0]);
    lists_.terms.resize(cell.terms[0]);
    const BoundaryTerms::CutCell& earlier = lists_.cells[entry->second];
    cell.links = earlier.links;
    cell.terms = earlier.terms;
    cell.parts = earlier.parts;
  }

  void add_link(const CutLink& cut, const BoundaryRules::Barrier& barrier) {
    const int entering = species_.lattice.opposite(cut.direction);
    const std::uint32_t begin = term_count();
    // With a = b, nothing moves against its own velocity.
    if (species_.propagation.shares()[2] != 0) add_terms(rules_.ghost(cut, cut.direction, barrier));
    const std::uint32_t middle = term_count();
    const model::GhostValue ghost = rules_.ghost(cut, entering, barrier);
    add_terms(ghost);
    lists_.links.push_back({static_cast<std::uint8_t>(cut.direction),
                            static_cast<std::uint8_t>(entering),
                            rules_.condition(ghost.surface).kind == Kind::velocity,
                            ghost.surface,
                            {begin, middle, term_count()}});
  }

  /// A slip side must take no momentum along itself, and one that shakes would lag if it did.
  void note_damping(const CutLink& cut, BoundaryTerms::CutCell& cell) const {
    if (!species_.is_flow() || !model::must_damp_flipping_mode(block_.problem)) return;
    const BoundaryTerms::Link& link = lists_.links.back();
    const model::Condition& condition = rules_.condition(link.surface);
    const bool shakes = cut.obstacle == 0 && condition.kind == Kind::velocity &&
                        (model::dependence(condition.data) & formula::on_time) != 0;
    const bool only_across = shakes || condition.kind == Kind::slip;
    for (int axis = 0; axis < species_.lattice.dimensions; ++axis) {
      cell.damps[axis] |= !only_across || cut.sides[axis] >= 0;
    }
    cell.damping_surface = std::max(cell.damping_surface, static_cast<std::uint16_t>(link.surface));
  }

  void add_terms(const model::GhostValue& value) {
    for (const auto& nearby : value.nearby) add_nearby(nearby, value.surface);
    for (const auto& given : value.given) add_given(given, value.surface);
    if (value.constant == 0) return;
    lists_.terms.push_back(
        {value.constant, 0, BoundaryTerms::data_source, static_cast<std::uint16_t>(value.surface)});
  }

  void add_nearby(const model::GhostValue::Nearby& nearby, int ruling_surface) {
    const auto& [quantity, offset, weight, surface] = nearby;
    lists_.terms.push_back({weight, quantity * kernel::row_pitch + offset[0],
                            static_cast<std::uint16_t>(nearby_row(offset)),
                            static_cast<std::uint16_t>(surface >= 0 ? surface : ruling_surface)});
  }

  /// All of a cell's links share one value of a law. Returns its place in the data.
  std::int32_t law_datum(int patch, Expr value) {
    auto& data = lists_.law_data;
    for (auto known = data.rbegin(); known != data.rend() && known->cell == cell_; ++known) {
      if (known->patch == patch && known->value == value) {
        return static_cast<std::int32_t>(known->place);
      }
    }
    data.push_back({cell_, patch, value, lists_.data_size++});
    return static_cast<std::int32_t>(data.back().place);
  }

  void add_given(const model::GhostValue::Given& given, int ruling_surface) {
    const Expr value = rules_.data(given.surface)[given.datum];
    // At a corner, each side's own flux counts for that side.
    const bool own = rules_.condition(given.surface).kind == Kind::flux;
    const auto counted = static_cast<std::uint16_t>(own ? given.surface : ruling_surface);
    if (value.is_constant() && std::isfinite(value.value())) {
      lists_.terms.push_back(
          {given.weight * value.value(), 0, BoundaryTerms::data_source, counted});
      return;
    }
    if (value.depends_on(formula::on_state)) {
      lists_.terms.push_back(
          {given.weight, law_datum(given.surface, value), BoundaryTerms::data_source, counted});
      return;
    }
    const auto [entry, is_new] = sites_of_.try_emplace({given.surface, value}, lists_.sites.size());
    if (is_new) {
      BoundaryTerms::Sites& added = lists_.sites.emplace_back();
      added.surface = given.surface;
      added.value = value;
      added.points.maps.resize(block_.maps().planes());
      added.function.emplace(std::span(&value, 1), block_.kernels);
    }
    BoundaryTerms::Sites& sites = lists_.sites[entry->second];
    const Position place = point_near(block_, cell_, given.offset);
    if (is_new || sites.cells.back() != cell_ ||
        sites.points.place(sites.cells.size() - 1) != place) {
      sites.cells.push_back(cell_);
      sites.points.add(place);
      for (int k = 0; k < block_.maps().planes(); ++k) {
        sites.points.maps[k].push_back(*block_.maps().at(k, cell_));
      }
    }
    data_terms_.emplace_back(lists_.terms.size(), entry->second);
    lists_.terms.push_back({given.weight, static_cast<std::int32_t>(sites.cells.size() - 1),
                            BoundaryTerms::data_source, counted});
  }

  const Block& block_;
  const model::Species& species_;
  BoundaryRules rules_;
  BoundaryTerms& lists_;
  std::vector<bool> sliding_;
  std::unordered_map<std::size_t, std::size_t> cell_of_pattern_;  ///< by the pattern's hash
  std::map<std::pair<int, Expr>, std::size_t> sites_of_;
  std::vector<std::pair<std::size_t, std::size_t>> data_terms_;  ///< a term, and its Sites
  Cell cell_{};                                                  ///< the one in hand
};

}  // namespace

bool are_partners(const model::Problem& problem, const BoundaryRules::Barrier& barrier,
                  const Velocity& e) {
  if (barrier({}, e) != BoundaryRules::open) return false;
  const auto share_square = [&](const Velocity& edge, const Velocity& other_edge) {
    const std::array<Velocity, 4> square{{{}, edge, other_edge, moved(edge, other_edge)}};
    const auto is_cut = [&](const Velocity& node) {
      return std::ranges::any_of(square, [&](const Velocity& to) {
        return to != node && barrier(node, to) >= problem.first_obstacle();
      });
    };
    return is_cut({}) && is_cut(e);
  };
  const std::vector<Velocity> parts = model::axial_parts(e);
  if (parts.size() == 2) return share_square(parts[0], parts[1]);
  return std::ranges::any_of(model::steps_aside(e, problem.domain.dimensions),
                             [&](const Velocity& aside) { return share_square(e, aside); });
}

BoundaryTerms::BoundaryTerms(const Block& block, const model::Species& species) {
  if (!block.problem.real_surfaces().empty()) TermCompiler(block, species, *this).compile();
}

}  // namespace gpmrt::solver
