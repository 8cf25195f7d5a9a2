#include "analysis/series.hpp"

namespace gpmrt::analysis {

void Series::add(const Monomial& monomial, const model::Matrix& coefficient) {
  if (monomial.order > last_order_) return;
  const auto [entry, is_new] = terms_.try_emplace(monomial, coefficient);
  if (!is_new) entry->second += coefficient;
}

Series& Series::operator+=(const Series& other) {
  for (const auto& [monomial, coefficient] : other.terms_) add(monomial, coefficient);
  return *this;
}

Series operator*(const Series& left, const Series& right) {
  Series product(left.last_order_);
  for (const auto& [p, a] : left.terms_) {
    for (const auto& [q, b] : right.terms_) {
      Series::Monomial sum{p.order + q.order};
      if (sum.order > product.last_order_) break;
      for (std::size_t k = 0; k < sum.derivatives.size(); ++k) {
        sum.derivatives[k] = p.derivatives[k] + q.derivatives[k];
      }
      product.add(sum, a.lazyProduct(b));
    }
  }
  return product;
}

Series Series::function(const std::function<double(int)>& coefficient) const {
  const auto size = terms_.begin()->second.rows();
  Series sum(last_order_);
  for (int n = last_order_; n >= 0; --n) {
    sum = sum * *this;
    sum.add({}, coefficient(n) * model::Matrix::Identity(size, size));
  }
  return sum;
}

}  // namespace gpmrt::analysis
