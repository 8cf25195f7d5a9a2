#pragma once

#include <cstdio>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "gpmrt/analysis/modified_equation.hpp"
#include "gpmrt/grid/runtime.hpp"
#include "gpmrt/input/case.hpp"

namespace gpmrt::app {

using Json = nlohmann::ordered_json;
using solver::Step;

enum class Format { text, json, latex };

/// What every command is given. Each command is collective.
struct Context {
  const grid::Runtime& runtime;
  grid::Communicator world;
  input::Source source;
  Format format = Format::text;
  bool symbolic = false;  ///< formulas in place of numbers, for derive and analyze
  mutable std::vector<std::string> warnings{};  ///< all that `warn` has printed

  /// These print on the root only.
  void print(const std::string& text) const;
  void print_json(const Json& json) const;
  void warn(const std::string& message) const;

  /// The case, with more overrides after the user's.
  [[nodiscard]] input::Source with(const std::vector<std::string>& overrides) const;
};

/// With any byte that is not UTF-8 replaced.
std::string to_text(const Json& json);

struct RunRequest {
  std::optional<std::string> output;
  bool overwrite = false;
  std::optional<std::string> restart;
  std::optional<std::string> wall_time;
};

struct AnalyzeRequest {
  int order = 2;
  analysis::Scaling scaling = analysis::Scaling::diffusive;
  std::vector<std::string> sweeps;
  std::optional<std::string> csv;
};

struct SampleRequest {
  bool is_sealed = false;
  std::string only;  ///< "permeability", "diffusivity", or empty for both
};

Exit run(const Context& context, const RunRequest& request);
void check(const Context& context, int ranks, bool shows_kernels);
void converge(const Context& context, int levels, analysis::Scaling scaling);
void sample(const Context& context, const SampleRequest& request);
void derive(const Context& context);
void analyze(const Context& context, const AnalyzeRequest& request);
void sweep(const Context& context, const AnalyzeRequest& request);
void tune(const Context& context);

inline const char* name_of(analysis::Scaling scaling) {
  return scaling == analysis::Scaling::diffusive ? "diffusive" : "acoustic";
}

}  // namespace gpmrt::app
