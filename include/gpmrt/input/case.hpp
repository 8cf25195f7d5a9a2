// From a TOML case file to a typed, validated description of a run.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "gpmrt/solver/simulation.hpp"

namespace gpmrt::input {

using solver::Step;

inline constexpr std::size_t max_file_bytes = 1 << 20;

struct Source {
  std::string text;                    ///< UTF-8
  std::filesystem::path file;          ///< for messages, and for finding data files
  std::vector<std::string> overrides;  ///< each KEY=VALUE
};

/// A column of the history that is computed from the measured ones, which it sees as the state.
struct Report {
  std::string name;
  formula::Expr value;
};

/// What was left to the program, by key: the time step, the scheme, references and tuned rates. A
/// word counts by its position among those that the key allows.
using Choices = std::map<std::string, double>;

/// A choice as it is shown to the user.
struct Reason {
  std::string key;
  std::string value;
  std::string because;
};

struct Case {
  struct Output {
    std::filesystem::path directory;
    std::optional<double> interval;
    bool fields = true;
    Step history_every = 100;
  };
  struct Checkpointing {
    std::optional<Step> every_steps;
    std::optional<double> every_minutes;
    int keep = 2;
  };

  model::Problem problem;
  std::optional<Step> steps;  ///< absent if only a steady state ends the run
  std::optional<double> steady_tolerance;
  solver::Options options;
  solver::Monitoring monitoring;
  std::vector<Report> reports;
  Output output;
  Checkpointing checkpointing;

  std::vector<std::string> map_keys;  ///< where each of `problem.maps` is named
  Choices choices;
  std::vector<std::string> warnings;
  /// A case file for the same run, with overrides, defaults and choices written in.
  std::string resolved;
  /// What each key came to. A number is its own expression, and anything else is text.
  std::map<std::string, std::variant<formula::Expr, std::string>> settings;
  std::vector<Reason> reasons;   ///< on the rank that made the choices
  bool solves_steady = false;    ///< in place of marching
  bool steps_are_given = false;  ///< and not derived from an end time

  [[nodiscard]] double end_time() const;
  /// The step that a run may not pass. A steady solve has no end time.
  [[nodiscard]] std::optional<Step> last_step() const {
    return solves_steady && !steps_are_given ? std::nullopt : steps;
  }
};

/// Reads a file in UTF-8, UTF-16 or UTF-32, with any line ends and with Latin-1 in its comments.
Source read_source(const std::filesystem::path& file,
                   const std::vector<std::string>& overrides = {});

/// `inherited` stands in for the choices that the case leaves open. Throws on bad input.
Case read_case(const Source& source, const Choices& inherited = {});

/// The same on all ranks, of which only the root samples fields and tunes. Collective.
Case read_case(const grid::Communicator& communicator, const Source& source,
               const Choices& inherited = {});

/// The keys of the grid, scheme and physics in which two cases differ.
std::vector<std::string> physical_differences(const Case& first, const Case& second);

/// What `earlier` has for each choice that `current` leaves open.
Choices inherit_choices(const Case& current, const Case& earlier);

/// Every key that a case may hold. `*` stands for any name, and `[]` for any entry of an array.
const std::vector<std::string>& known_keys();

}  // namespace gpmrt::input
