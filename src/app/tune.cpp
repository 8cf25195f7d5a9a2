#include <fmt/format.h>

#include "app/review.hpp"
#include "gpmrt/analysis/tuning.hpp"

namespace gpmrt::app {

void tune(const Context& context) {
  context.world.root_does([&] {
    // The case's own rates play no part, so do not spend time on tuning them twice.
    const input::Case its_case =
        input::read_case(context.source, {{"scalar.rates.bulk", 1}, {"flow.rates.bulk", 1}});
    const model::Problem& problem = its_case.problem;
    analysis::check_samples(problem, model::discretise(problem), its_case.end_time());
    for (const std::string& warning : its_case.warnings) context.warn(warning);
    const analysis::Survey survey = analysis::survey(problem, its_case.end_time());
    Json json;
    std::string text;
    for (const std::string& equation : analysis::equations(problem)) {
      const analysis::Tuning tuning =
          analysis::tune(problem, equation, survey, its_case.end_time());
      std::vector<std::string> settings;
      Json rates;
      for (const auto& [kind, rate] : tuning.rates) {
        rates[model::rate_names().at(kind)] = rate;
        settings.push_back(fmt::format("{} = {:.6f}", model::rate_names().at(kind), rate));
      }
      json[equation] = {{"rates", rates},
                        {"predicted_error", tuning.error},
                        {"untuned_error", tuning.untuned_error},
                        {"stability", to_json(tuning.stability, problem.domain)}};
      std::string gain = fmt::format(
          "# Predicted error of the initial waves: {:.3e}, against {:.3e} with every free rate at "
          "1.\n",
          tuning.error, tuning.untuned_error);
      if (analysis::starts_uniform(problem, equation)) {
        gain.clear();
        context.warn(fmt::format(
            "the {} starts uniform, so there are no waves to predict a gain from. These rates suit "
            "the domain's longest waves, and may do worse here: compare with gpmrt converge",
            equation));
      }
      text +=
          fmt::format("[{}]\nrates = {{ {} }}\n{}# Linearly {}.\n", equation,
                      fmt::join(settings, ", "), gain, describe(tuning.stability, problem.domain));
    }
    context.print(context.format == Format::json ? to_text(json) : text);
  });
}

}  // namespace gpmrt::app
