// The inverses of the macroscopic operators, group by group. Everything is collective.
#pragma once

#include <memory>

#include "steady/transport.hpp"

namespace gpmrt::steady {

/// Numbers for the cells of a mesh, slot by slot.
class Slots {
 public:
  Slots(std::span<double> all, std::size_t cells) : all_(all), cells_(cells) {}
  std::span<double> operator[](int slot) const { return all_.subspan(slot * cells_, cells_); }

 private:
  std::span<double> all_;
  std::size_t cells_;
};

class Inverse {
 public:
  virtual ~Inverse() = default;

  /// Takes its coefficients from the present state, and adds `shift` to the rate of every field.
  virtual void refresh(double shift) = 0;
  /// Replaces the rates of the group's fields by the changes that would cancel them. The groups
  /// before it have done the same.
  virtual void solve(const Slots& slots) = 0;
};

/// `earlier` are the slots that are solved before it.
std::unique_ptr<Inverse> scalar_inverse(const Mesh& mesh, const Group& group,
                                        const std::vector<int>& earlier);
std::unique_ptr<Inverse> flow_inverse(const Mesh& mesh, const Group& group,
                                      const std::vector<int>& earlier);

/// What changes of earlier groups add to a balance's gain.
class Forcing {
 public:
  Forcing() = default;
  Forcing(const Mesh& mesh, const Balance& balance, const std::vector<int>& earlier);
  void add(const Slots& slots) const;

 private:
  int slot_ = 0;
  std::map<int, Values> slopes_;
};

}  // namespace gpmrt::steady
