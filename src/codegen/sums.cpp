#include "codegen/sums.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

namespace gpmrt::codegen {
namespace {

/// The pairs of a sum grow with the square of its length.
constexpr std::size_t longest_shared = 48;

/// For each pair first + ratio * second, the sums that hold a multiple of it.
class PairTable {
 public:
  struct Pair {
    Symbol first;
    Symbol second;
    Weight ratio;
    std::set<int> sums;
  };

  /// Enters or removes the pairs that term k makes with the first `count` terms of a sum.
  void update(int index, const Sum& sum, std::size_t k, std::size_t count, bool enters) {
    for (std::size_t other = 0; other < count; ++other) {
      if (other == k) continue;
      const int number = find(sum[std::min(k, other)], sum[std::max(k, other)]);
      ranking_.erase(rank(number));
      if (enters) {
        pairs_[number].sums.insert(index);
      } else {
        pairs_[number].sums.erase(index);
      }
      if (pairs_[number].sums.size() > 1) ranking_.insert(rank(number));
    }
  }

  [[nodiscard]] bool has_shared() const { return !ranking_.empty(); }
  [[nodiscard]] Pair most_shared() const { return pairs_[std::get<2>(*ranking_.begin())]; }

 private:
  using Rank = std::tuple<int, bool, int>;

  /// A plain sum or difference needs no constant, so it wins a tie.
  [[nodiscard]] Rank rank(int number) const {
    const Pair& pair = pairs_[number];
    return {-static_cast<int>(pair.sums.size()), std::abs(pair.ratio) != 1, number};
  }

  int find(const Term& first, const Term& second) {
    Weight ratio = second.weight / first.weight;
    if (is_same_weight(std::abs(ratio), 1)) ratio = std::round(ratio);
    std::vector<int>& numbers = by_symbols_[{first.symbol, second.symbol}];
    for (const int number : numbers) {
      if (is_same_weight(pairs_[number].ratio, ratio)) return number;
    }
    numbers.push_back(static_cast<int>(pairs_.size()));
    pairs_.push_back({first.symbol, second.symbol, ratio, {}});
    return numbers.back();
  }

  std::vector<Pair> pairs_;
  std::map<std::pair<Symbol, Symbol>, std::vector<int>> by_symbols_;
  std::set<Rank> ranking_;
};

}  // namespace

bool is_same_weight(Weight a, Weight b) { return std::abs(a - b) <= 1e-15L * std::abs(a); }

Sum operator+(const Sum& left, const Sum& right) {
  Sum merged;
  std::ranges::merge(left, right, std::back_inserter(merged), {}, &Term::symbol, &Term::symbol);
  Sum sum;
  for (const Term& term : merged) {
    if (sum.empty() || sum.back().symbol != term.symbol) {
      sum.push_back(term);
    } else if (std::isfinite(term.weight) && is_same_weight(term.weight, -sum.back().weight)) {
      sum.pop_back();
    } else {
      sum.back().weight += term.weight;
    }
  }
  return sum;
}

Sum operator*(Weight factor, Sum sum) {
  for (Term& term : sum) term.weight *= factor;
  std::erase_if(sum, [](const Term& term) { return term.weight == 0; });
  return sum;
}

std::vector<Sum> share_pairs(const std::vector<Sum*>& sums, Symbol first_new) {
  PairTable table;
  for (int index = 0; index < std::ssize(sums); ++index) {
    const Sum& sum = *sums[index];
    if (sum.size() > longest_shared) continue;
    for (std::size_t k = 1; k < sum.size(); ++k) table.update(index, sum, k, k, true);
  }
  std::vector<Sum> shared;
  while (table.has_shared()) {
    const PairTable::Pair pair = table.most_shared();
    for (const int index : pair.sums) {
      Sum& sum = *sums[index];
      const auto take_out = [&](Symbol symbol) {
        const auto term = std::ranges::find(sum, symbol, &Term::symbol);
        const Weight weight = term->weight;
        table.update(index, sum, term - sum.begin(), sum.size(), false);
        sum.erase(term);
        return weight;
      };
      take_out(pair.second);
      const Weight weight = take_out(pair.first);
      sum.push_back({first_new + static_cast<Symbol>(shared.size()), weight});
      table.update(index, sum, sum.size() - 1, sum.size(), true);
    }
    shared.push_back({{pair.first, 1}, {pair.second, pair.ratio}});
  }
  return shared;
}

}  // namespace gpmrt::codegen
