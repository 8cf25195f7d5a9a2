#include "codegen/stencil_step.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace gpmrt::codegen {
namespace {

using Scheme = analysis::FiniteDifferenceScheme;

/// A sum of cells of the incoming rows, and its weight for each offset in y, from the lowest.
struct Column {
  std::vector<std::pair<Place, int>> cells;  ///< with their signs
  std::vector<double> weights;
  double noise = 0;  ///< what deriving the weights may have left in them
};

/// By the first cell.
using Columns = std::map<Place, Column>;

Columns columns_of(const Scheme& scheme, std::span<const int> planes, int moment) {
  const int lead = lead_of(scheme);
  Columns columns;
  std::map<int, double> largest;  // by plane
  for (const auto& [level, input, offset, weights] : scheme.terms) {
    if (weights[moment] == 0) continue;
    const Place cell{Place::Table::fields, 1 + level, planes[input], {offset[0], 0, offset[2]}};
    Column& column = columns[cell];
    column.cells = {{cell, 1}};
    column.weights.resize(2 * lead + 1);
    column.weights[lead + offset[1]] = weights[moment];
    largest[cell.plane] = std::max(largest[cell.plane], std::abs(weights[moment]));
  }
  for (auto& [cell, column] : columns) column.noise = 1e-14 * largest[cell.plane];
  return columns;
}

/// 1 or -1 if the second weights are the first times that, and otherwise 0.
int sign_between(std::span<const double> first, std::span<const double> second, double noise) {
  for (const int sign : {1, -1}) {
    const auto match = [&](double a, double b) { return std::abs(a - sign * b) <= noise; };
    if (std::ranges::equal(first, second, match)) return sign;
  }
  return 0;
}

/// Joins the columns that mirror each other. Taking their mean keeps the sum of the weights.
void fold(Columns& columns, int axis) {
  for (auto& [cell, column] : columns) {
    Place image = cell;
    image.offset[axis] *= -1;
    const auto mirrored = columns.find(image);
    if (cell.offset[axis] >= 0 || mirrored == columns.end()) continue;
    const Column& other = mirrored->second;
    const int sign = sign_between(column.weights, other.weights, column.noise);
    if (sign == 0 || other.cells.size() != column.cells.size()) continue;
    for (const auto& [place, its_sign] : other.cells) {
      column.cells.emplace_back(place, sign * its_sign);
    }
    for (std::size_t k = 0; k < column.weights.size(); ++k) {
      column.weights[k] = (column.weights[k] + sign * other.weights[k]) / 2;
    }
    columns.erase(mirrored);
  }
}

/// Adds up one moment. A `Value` of -1 is a sum with no terms.
class RunningSums {
 public:
  RunningSums(Graph& graph, int lead) : graph_(graph), lead_(lead), sums_(2 * lead + 1, -1) {}

  Value of(const Columns& columns, double constant) {
    if (constant != 0) sums_[lead_] = graph_.constant(constant);
    const bool mirrors = std::ranges::all_of(
        columns, [](const auto& entry) { return sign_in_y(entry.second) != 0; });
    for (const auto& [cell, column] : columns) mirrors ? add_mirrored(column) : add(column);
    for (int dy = 1; mirrors && dy <= lead_; ++dy) {
      const Value even = sums_[lead_ + dy];
      const Value odd = sums_[lead_ - dy];
      sums_[lead_ + dy] = plus(even, odd, 1);
      sums_[lead_ - dy] = plus(even, odd, -1);
    }
    Value total = -1;
    for (const Value sum : sums_) {
      total = plus(sum, total < 0 ? -1 : graph_.earlier(total, {0, 1, 0}), 1);
    }
    return total < 0 ? graph_.constant(0) : total;
  }

 private:
  static int sign_in_y(const Column& column) {
    const std::vector reversed(column.weights.rbegin(), column.weights.rend());
    return sign_between(column.weights, reversed, column.noise);
  }

  Value plus(Value sum, Value term, int sign) {
    if (term < 0) return sum;
    if (sum < 0) return sign > 0 ? term : graph_.apply(Operation::negate, {term});
    return graph_.apply(sign > 0 ? Operation::add : Operation::subtract, {sum, term});
  }

  void add(const Column& column, double weight, Value& sum) {
    if (weight == 0) return;
    Value cells = -1;
    for (const auto& [place, sign] : column.cells) cells = plus(cells, graph_.load(place), sign);
    const Value factor = graph_.constant(weight);
    sum = sum < 0 ? graph_.apply(Operation::multiply, {factor, cells})
                  : graph_.multiply_add(factor, cells, sum);
  }
  void add(const Column& column) {
    for (std::size_t k = 0; k < sums_.size(); ++k) add(column, column.weights[k], sums_[k]);
  }
  /// The even parts are summed in the places above the middle, and the odd ones in those below.
  void add_mirrored(const Column& column) {
    const int sign = sign_in_y(column);
    add(column, column.weights[lead_], sums_[lead_]);
    for (int dy = 1; dy <= lead_; ++dy) {
      const double mean = (column.weights[lead_ + dy] + sign * column.weights[lead_ - dy]) / 2;
      add(column, mean, sums_[lead_ + sign * dy]);
    }
  }

  Graph& graph_;
  int lead_;
  std::vector<Value> sums_;  ///< for each offset in y
};

}  // namespace

bool is_small_enough(const Scheme& scheme) {
  constexpr std::ptrdiff_t most_weights = 6000;
  std::ptrdiff_t weights = 0;
  for (const Scheme::Term& term : scheme.terms) {
    weights += std::ssize(term.weights) - std::ranges::count(term.weights, 0.0);
  }
  return weights <= most_weights;
}

int lead_of(const Scheme& scheme) {
  int rows = 0;
  for (const Scheme::Term& term : scheme.terms) rows = std::max(rows, std::abs(term.offset[1]));
  return rows;
}

Graph stencil_step(const Scheme& scheme, std::span<const int> planes) {
  Graph graph;
  graph.is_in_order = true;
  for (int moment = 0; moment < std::ssize(scheme.constant); ++moment) {
    Columns columns = columns_of(scheme, planes, moment);
    fold(columns, 0);
    fold(columns, 2);
    const Value next = RunningSums(graph, lead_of(scheme)).of(columns, scheme.constant[moment]);
    graph.stores.push_back({{Place::Table::fields, 0, planes[moment]}, next});
    graph.alarm = moment == 0 ? next : graph.apply(Operation::add, {graph.alarm, next});
  }
  return graph;
}

}  // namespace gpmrt::codegen
