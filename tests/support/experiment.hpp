// Cases from text, and runs whose fields a test can look at.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <map>
#include <random>
#include <string>
#include <vector>

#include "gpmrt/input/case.hpp"

namespace gpmrt::test {

using Sets = std::vector<std::string>;
using Fields = std::map<std::string, std::vector<double>>;

Sets operator+(Sets first, const Sets& second);

input::Case make_case(const std::string& text, const Sets& sets = {});
/// The text of a case in inputs/.
std::string example(const std::string& name);

/// A started simulation.
class Experiment : public solver::Simulation {
 public:
  explicit Experiment(const input::Case& its_case,
                      const grid::Communicator& ranks = grid::Communicator(MPI_COMM_SELF));

  /// Goes on to the case's last step, or to its steady state.
  Experiment& finish();
  double measured(const std::string& name);

 private:
  input::Case case_;
};

/// Every observable on the whole grid, row by row, on all ranks.
Fields fields_of(const solver::Simulation& simulation);
Fields solve(const input::Case& its_case,
             const grid::Communicator& ranks = grid::Communicator(MPI_COMM_SELF));

/// The largest difference as a share of the field's size, over phi, velocity and density.
double difference(const Fields& first, const Fields& second);
testing::AssertionResult same_bits(const Fields& first, const Fields& second);
/// Whether `work` throws that exit code, with all of `words` in the message.
testing::AssertionResult fails_with(Exit code, const Sets& words,
                                    const std::function<void()>& work);

/// Calls `work` on the first `count` ranks, as a group of their own. Collective.
void on_ranks(int count, const std::function<void(const grid::Communicator&)>& work);

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}
  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_()) / 0x1p32;
  }
  int below(std::size_t count) { return static_cast<int>(engine_() % count); }

 private:
  std::mt19937 engine_;
};

}  // namespace gpmrt::test
