#include "support/cases.hpp"

#include "gpmrt/analysis/stability.hpp"

namespace gpmrt::test {

Sets random_scheme(Random& random, const std::string& equation) {
  while (true) {
    const double a = random.between(0.5, 1);
    const double b = random.between(a * a, a);
    const auto rate = [&] { return random.between(0.5, 1.8); };
    const auto coefficient = [&] { return a * a / 3 * (1 / rate() + b / (2 * a * a) - 1); };
    Sets sets = (equation == "flow" ? stirred_flow : drifting_scalar) +
                Sets{fmt::format("scheme.a={}", a), fmt::format("scheme.b={}", b)};
    for (const char* name : {"bulk", "third", "fourth"}) {
      sets.push_back(fmt::format("{}.rates.{}={}", equation, name, rate()));
    }
    if (equation == "flow") {
      sets.push_back(fmt::format("flow.viscosity={}", coefficient()));
    } else {
      const double one = coefficient();
      const double other = coefficient();
      sets.push_back(fmt::format("scalar.rates.shear={}", rate()));
      sets.push_back(fmt::format("scalar.diffusivity=[[{0}, {1}], [{1}, {0}]]", (one + other) / 2,
                                 (one - other) / 2));
    }
    const model::Problem problem = make_case(unit_grid, sets).problem;
    if (analysis::stability(problem, equation, analysis::survey(problem, 1), 8).stable()) {
      return sets;
    }
  }
}

}  // namespace gpmrt::test
