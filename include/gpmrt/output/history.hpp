#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "gpmrt/output/folder.hpp"

namespace gpmrt::output {

/// The table of measurements by step, as CSV. Everything but `last_step` is collective.
class History {
 public:
  /// Keeps the rows that an earlier run wrote up to `step`. Its columns stay, even those that are
  /// no longer measured, and new ones follow them.
  History(const grid::Communicator& communicator, const Folder& folder,
          const std::vector<std::string>& columns, solver::Step step);
  ~History();
  History(const History&) = delete;
  History& operator=(const History&) = delete;

  [[nodiscard]] solver::Step last_step() const { return last_step_; }
  void append(solver::Step step, double time, const std::vector<double>& values);
  /// Returns once the rows are on the disk.
  void sync() const;

 private:
  grid::Communicator communicator_;
  std::unique_ptr<storage::Descriptor> file_;
  std::vector<std::optional<std::size_t>>
      sources_;  ///< for each column after the time, its value's position
  solver::Step last_step_ = -1;
};

/// The text as one field of a CSV file.
std::string csv_field(const std::string& text);

}  // namespace gpmrt::output
