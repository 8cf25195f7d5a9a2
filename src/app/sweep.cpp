// Stability maps.
#include <fmt/format.h>

#include "app/review.hpp"
#include "gpmrt/formula/parser.hpp"
#include "gpmrt/output/history.hpp"
#include "storage/files.hpp"

namespace gpmrt::app {
namespace {

struct Axis {
  std::string key;
  std::vector<double> values;
};

Axis parse_axis(const std::string& text) {
  const auto refuse = [&](const std::string& why) {
    return bad_input("--sweep {}: {}. Write KEY=FROM:TO:COUNT, as in scheme.a=0.2:1:41", text, why);
  };
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos || std::ranges::count(text, ':') != 2) {
    throw refuse("it is incomplete");
  }
  std::array<double, 3> numbers{};
  std::size_t at = equals + 1;
  for (double& number : numbers) {
    const std::size_t end = text.find(':', at);
    try {
      number =
          formula::parse(text.substr(at, end - at), [](const std::string& name) -> formula::Expr {
            throw formula::SyntaxError("'" + name + "' is not a number");
          }).value();
    } catch (const formula::SyntaxError& error) {
      throw refuse(error.what());
    }
    at = end + 1;
  }
  const auto [from, to, count] = numbers;
  if (!(count >= 2 && count <= 1000) || count != std::floor(count)) {
    throw refuse("the count must be a whole number from 2 to 1000");
  }
  Axis axis{text.substr(0, equals), {}};
  for (int k = 0; k < count; ++k) axis.values.push_back(std::lerp(from, to, k / (count - 1)));
  return axis;
}

/// The stability of the least stable equation, and the rates of all.
Json examine_point(const input::Source& source) {
  const input::Case its_case = input::read_case(source);
  const model::Problem& problem = its_case.problem;
  const analysis::Survey survey = analysis::survey(problem, its_case.end_time());
  analysis::Stability worst;
  Json rates;
  for (const std::string& equation : analysis::equations(problem)) {
    const analysis::Stability found = analysis::stability(problem, equation, survey, 12);
    if (found.amplification > worst.amplification) worst = found;
    const Json its_rates =
        rates_of(analysis::frozen(problem, equation, survey.of(equation).extremes.front()));
    for (const auto& [name, rate] : its_rates.items()) {
      rates[fmt::format("{}_{}", equation, name)] = rate;
    }
  }
  Json row{{"status", worst.stable() ? "stable" : "unstable"},
           {"amplification", worst.amplification}};
  for (int axis = 0; axis < problem.domain.dimensions; ++axis) {
    row[fmt::format("wavenumber_dx_{}", "xyz"[axis])] = worst.wavenumber[axis];
  }
  row.update(rates);
  return row;
}

std::string as_csv(const Json& rows) {
  const Json& widest = *std::ranges::max_element(rows, {}, &Json::size);
  std::vector<std::string> fields;
  for (const auto& column : widest.items()) fields.push_back(output::csv_field(column.key()));
  std::string text = fmt::format("{}\n", fmt::join(fields, ","));
  for (const Json& row : rows) {
    fields.clear();
    for (const auto& column : widest.items()) {
      const Json value = row.value(column.key(), Json(""));
      fields.push_back(value.is_string() ? value.get<std::string>() : value.dump());
    }
    text += fmt::format("{}\n", fmt::join(fields, ","));
  }
  return text;
}

}  // namespace

void sweep(const Context& context, const AnalyzeRequest& request) {
  if (request.sweeps.size() > 2) {
    throw bad_input("--sweep takes one key or two, not {}", request.sweeps.size());
  }
  std::vector<Json> rows{Json::object()};
  for (const std::string& text : request.sweeps) {
    const Axis axis = parse_axis(text);
    if (rows.front().contains(axis.key)) throw bad_input("--sweep has the key {} twice", axis.key);
    std::vector<Json> extended;
    for (Json row : rows) {
      for (const double value : axis.values) {
        row[axis.key] = value;
        extended.push_back(row);
      }
    }
    rows = extended;
  }

  context.world.root_does([&] {
    // A point where the case is refused is part of the map, unless that holds for every point.
    std::vector<Error> refusals;
    for (Json& row : rows) {
      std::vector<std::string> overrides;
      for (const auto& [key, value] : row.items()) overrides.push_back(key + "=" + value.dump());
      try {
        row.update(examine_point(context.with(overrides)));
      } catch (const Error& error) {
        refusals.push_back(error);
        row["status"] = "invalid";
      }
    }
    if (refusals.size() == rows.size()) throw Error(refusals.front());
    if (request.csv) storage::replace_file(*request.csv, as_csv(rows));
    if (context.format == Format::json) {
      context.print_json({{"points", rows}});
    } else if (!request.csv) {
      context.print(as_csv(rows));
    }
  });
}

}  // namespace gpmrt::app
