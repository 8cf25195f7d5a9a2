#pragma once

#include <mpi.h>

#include <functional>
#include <span>
#include <string>
#include <vector>

namespace gpmrt::grid {

/// A sum that carries its own rounding error, so that the order of the terms hardly matters.
struct PreciseSum {
  double high = 0;
  double low = 0;

  void add(double term) {
    const double sum = high + term;
    const double part = sum - high;
    low += (high - (sum - part)) + (term - part);
    high = sum;
  }
  [[nodiscard]] double value() const { return high + low; }
};

/// A group of ranks. Everything but the accessors is collective.
class Communicator {
 public:
  explicit Communicator(MPI_Comm handle = MPI_COMM_WORLD);

  [[nodiscard]] MPI_Comm handle() const;
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool is_root() const { return rank_ == 0; }

  /// The largest of each entry, in place.
  void max(std::span<double> values) const;
  [[nodiscard]] double max(double value) const;
  [[nodiscard]] double sum(double value) const;
  [[nodiscard]] std::vector<double> sum(std::vector<PreciseSum> sums) const;
  /// The sum of each entry modulo 2^64, in place.
  void sum(std::span<unsigned long long> values) const;
  /// Sets each flag that any rank has set.
  void any(std::span<unsigned char> flags) const;
  /// The sum over the ranks that share this one's memory.
  [[nodiscard]] double sum_on_node(double value) const;
  [[nodiscard]] std::string broadcast(std::string text, int from = 0) const;

  /// Runs `work`, which must not communicate. If it throws an `Error` on any rank, all ranks throw
  /// that of the lowest such rank.
  void share_errors(const std::function<void()>& work) const;
  /// The same for work that only the root does. All ranks get its result.
  std::string on_root(const std::function<std::string()>& work) const;  // NOLINT(*-nodiscard)
  void root_does(const std::function<void()>& work) const;

 private:
  MPI_Comm handle_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace gpmrt::grid
