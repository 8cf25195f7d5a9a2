#include "support/experiment.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "gpmrt/grid/gather.hpp"

namespace gpmrt::test {

Sets operator+(Sets first, const Sets& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

input::Case make_case(const std::string& text, const Sets& sets) {
  return input::read_case({text, "case.toml", sets});
}

std::string example(const std::string& name) {
  return input::read_source(GPMRT_SOURCE_DIR "/inputs/" + name + ".toml").text;
}

Experiment::Experiment(const input::Case& its_case, const grid::Communicator& ranks)
    : Simulation({its_case.problem, its_case.options, ranks.size()}, ranks, its_case.monitoring),
      case_(its_case) {
  start();
}

Experiment& Experiment::finish() {
  while (case_.steady_tolerance && step() + 100 <= case_.steps.value()) {
    advance(100);
    if (relative_change() < *case_.steady_tolerance) return *this;
  }
  advance(case_.steps.value() - step());
  verify();
  return *this;
}

double Experiment::measured(const std::string& name) {
  const auto names = solver::measurement_names(case_.problem, case_.monitoring.probes);
  return measure().at(std::ranges::find(names, name) - names.begin());
}

Fields fields_of(const solver::Simulation& simulation) {
  const grid::Grid& grid = simulation.grid();
  Fields fields;
  for (const model::Observable& observable : simulation.plan().system.observables) {
    grid::Patch own(grid.owned_globally());
    simulation.evaluate(observable.value, grid.owned(), own.values.data(), 0);
    const auto [nx, ny] = grid.domain().cells;
    fields[observable.name] = gather(grid.communicator(), own, {0, nx, 0, ny}).values;
  }
  return fields;
}

Fields solve(const input::Case& its_case, const grid::Communicator& ranks) {
  return fields_of(Experiment(its_case, ranks).finish());
}

double difference(const Fields& first, const Fields& second) {
  std::map<char, std::array<double, 2>> gap_and_size;  // the velocity's components go together
  for (const auto& [name, values] : first) {
    if (name == "pressure") continue;
    auto& [gap, size] = gap_and_size[name.front()];
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double here = std::abs(values[k] - second.at(name).at(k));
      if (std::isnan(here)) return HUGE_VAL;
      gap = std::max(gap, here);
      size = std::max(size, std::abs(values[k]));
    }
  }
  double largest = 0;
  for (const auto& [letter, pair] : gap_and_size) {
    largest = std::max(largest, pair[1] > 0 ? pair[0] / pair[1] : HUGE_VAL);
  }
  return largest;
}

testing::AssertionResult same_bits(const Fields& first, const Fields& second) {
  for (const auto& [name, values] : first) {
    if (std::memcmp(values.data(), second.at(name).data(), values.size() * sizeof(double)) == 0) {
      continue;
    }
    return testing::AssertionFailure() << name << " differs, by " << difference(first, second);
  }
  return testing::AssertionResult(!first.empty());
}

testing::AssertionResult fails_with(Exit code, const Sets& words,
                                    const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    const std::string message = error.what();
    const auto found = [&](const std::string& word) {
      return message.find(word) != std::string::npos;
    };
    return testing::AssertionResult(error.code() == code && std::ranges::all_of(words, found))
           << "exit " << static_cast<int>(error.code()) << ": " << message;
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

void on_ranks(int count, const std::function<void(const grid::Communicator&)>& work) {
  const grid::Communicator world;
  if (world.size() < count) GTEST_SKIP() << "needs " << count << " ranks";
  MPI_Comm group = MPI_COMM_NULL;
  MPI_Comm_split(world.handle(), world.rank() < count ? 0 : MPI_UNDEFINED, 0, &group);
  if (group == MPI_COMM_NULL) return;
  work(grid::Communicator(group));
  MPI_Comm_free(&group);
}

}  // namespace gpmrt::test
