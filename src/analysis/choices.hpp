// The one place that settles what a case leaves open. docs/method.md has the rules as a table.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "gpmrt/model/problem.hpp"

namespace gpmrt::analysis {

/// A key that the program may choose. Its value is a number, or a position in `words`.
struct Knob {
  std::string key;
  std::vector<std::string> words;
  std::function<double(const model::Problem&)> get;
  std::function<void(model::Problem&, double)> set;
};

/// Those that the problem has.
std::vector<Knob> knobs(const model::Problem& problem);

/// Sets the knobs whose keys are `open`, and returns the reason for each. `end` may be infinite.
/// It throws nothing for a bad problem, which `discretise` then reports.
std::map<std::string, std::string> choose(model::Problem& problem,
                                          const std::set<std::string>& open, double end);

}  // namespace gpmrt::analysis
