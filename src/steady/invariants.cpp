#include "steady/invariants.hpp"

#include <Eigen/LU>
#include <algorithm>

#include "gpmrt/formula/algebra.hpp"

namespace gpmrt::steady {
namespace {

Links links_of(const Group& group) {
  Links links = 0;
  for (const Balance& balance : group) links |= steady::links_of(balance.species->lattice);
  return links;
}

/// A row of weights for each term that answers to the group's own fields. A flow's force is in
/// proportion to its density, which holds nothing in place.
void add_feedback(const Group& group, const model::Vector& terms, std::vector<Values>& rows) {
  const formula::LinearForm form = formula::linear_form(terms);
  for (std::size_t n = 0; n < form.atoms.size(); ++n) {
    const auto answers = [&](const Balance& balance) {
      return !derivative(form.atoms[n], balance.variable()).is_zero();
    };
    const bool does = is_flow(group) ? std::any_of(group.begin() + 1, group.end(), answers)
                                     : form.atoms[n].depends_on(formula::on_state);
    if (does) rows.push_back(form.weights[n]);
  }
}

/// The combinations of the fields that none of the rows changes.
model::Matrix null_space(const std::vector<Values>& rows, int fields) {
  if (rows.empty()) return model::Matrix::Identity(fields, fields);
  model::Matrix matrix(rows.size(), fields);
  for (int n = 0; n < matrix.rows(); ++n) {
    matrix.row(n) = Eigen::Map<const Eigen::RowVectorXd>(rows[n].data(), fields).normalized();
  }
  Eigen::FullPivLU<model::Matrix> factors(matrix);
  factors.setThreshold(1e-12);
  return factors.rank() == fields ? model::Matrix(fields, 0) : model::Matrix(factors.kernel());
}

/// The rows of weights by which a patch changes the fields' totals.
std::vector<Values> exchanges(const Group& group, std::size_t patch) {
  std::vector<Values> rows;
  model::Vector inflows;
  for (std::size_t k = 0; k < group.size(); ++k) {
    const Edge& edge = group[k].edges[patch];
    inflows.push_back(edge.inflow);
    if (edge.kind != Edge::Kind::closed) rows.emplace_back(group.size())[k] = 1;
  }
  add_feedback(group, inflows, rows);
  return rows;
}

}  // namespace

Invariants::Invariants(const Mesh& mesh, const Group& group)
    : mesh_(mesh), group_(group), regions_(mesh, links_of(group)) {
  // Thousands of obstacles act in only a few ways.
  std::map<std::vector<Values>, std::vector<bool>> patches_by_action;
  const std::size_t patches = group.front().edges.size();
  for (std::size_t patch = 0; patch < patches; ++patch) {
    patches_by_action.try_emplace(exchanges(group, patch), patches).first->second[patch] = true;
  }
  model::Vector gains;
  for (const Balance& balance : group) gains.push_back(balance.gain);
  std::vector<Values> everywhere;
  add_feedback(group, gains, everywhere);

  std::vector<std::vector<Values>> rows(regions_.count(), everywhere);
  for (const auto& [action, acts] : patches_by_action) {
    Values touches(regions_.count());
    for (const Mesh::Cut& cut : mesh.cuts()) touches[regions_.of(cut.cell)] += acts[cut.patch];
    regions_.sum(touches);
    for (int region = 0; region < regions_.count(); ++region) {
      if (touches[region] > 0) rows[region].insert(rows[region].end(), action.begin(), action.end());
    }
  }
  std::map<std::vector<Values>, int> known;
  for (const std::vector<Values>& its : rows) {
    const auto [entry, is_new] = known.try_emplace(its, bases_.size());
    if (is_new) bases_.push_back(null_space(its, static_cast<int>(group.size())));
    basis_of_.push_back(entry->second);
    has_any_ = has_any_ || bases_[entry->second].cols() > 0;
  }
  has_any_ = mesh.world().max(has_any_ ? 1 : 0) > 0;
}

Values Invariants::remove_from(std::span<double> change, const Values& scales) const {
  const auto fields = static_cast<int>(group_.size());
  Values most(fields);
  if (!has_any_) return most;
  const auto plane = [&](int k) {
    return change.subspan(static_cast<std::size_t>(group_[k].slot) * mesh_.size(), mesh_.size());
  };
  Eigen::VectorXd weights(fields);
  model::Matrix means(fields, regions_.count());
  for (int k = 0; k < fields; ++k) {
    weights[k] = scales[group_[k].slot];
    means.row(k) = Eigen::Map<const Eigen::RowVectorXd>(regions_.means(plane(k)).data(),
                                                        regions_.count());
  }
  // In units of the scales, the totals' weights are W C, and this projects onto them.
  std::vector<model::Matrix> projections;
  for (const model::Matrix& basis : bases_) {
    model::Matrix& projection = projections.emplace_back(model::Matrix::Zero(fields, fields));
    if (basis.cols() == 0) continue;
    const model::Matrix scaled = (weights.asDiagonal() * basis).colwise().normalized();
    projection = scaled * model::inverse(scaled.transpose() * scaled) * scaled.transpose();
  }
  for (int region = 0; region < regions_.count(); ++region) {
    means.col(region) = (projections[basis_of_[region]] * means.col(region)).eval();
  }
  for (int k = 0; k < fields && regions_.count() > 0; ++k) {
    most[k] = means.row(k).cwiseAbs().maxCoeff();
    const std::span<double> values = plane(k);
    for (int cell = 0; most[k] > 0 && cell < mesh_.size(); ++cell) {
      values[cell] -= means(k, regions_.of(cell));
    }
  }
  mesh_.world().max(most);
  return most;
}

}  // namespace gpmrt::steady
