#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "gpmrt/grid/communicator.hpp"
#include "gpmrt/solver/state.hpp"

namespace gpmrt::storage {
class Claim;
class Descriptor;
}  // namespace gpmrt::storage

namespace gpmrt::output {

enum class Numbered { snapshot, checkpoint };

/// For example "fields_00000100.h5".
std::string numbered_name(Numbered kind, solver::Step step);

inline constexpr const char* index_name = "fields.xdmf";
inline constexpr const char* history_name = "history.csv";
inline constexpr const char* summary_name = "summary.json";
inline constexpr const char* case_name = "case_resolved.toml";
inline constexpr const char* stop_name = "STOP";

/// A run's output folder, which only the root touches. Everything but the paths is collective.
class Folder {
 public:
  /// Creates and locks it. The lock goes with the process, so a killed run blocks nothing.
  Folder(const grid::Communicator& communicator, std::filesystem::path path);
  ~Folder();
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::filesystem::path file(Numbered kind, solver::Step step) const {
    return path_ / numbered_name(kind, step);
  }

  /// Throws unless every rank sees this very folder, as snapshots and checkpoints need.
  void require_seen_by_all() const;
  /// Shows other nodes that this run is alive, and throws if another has taken the folder. Where
  /// locks do not reach across nodes, call it several times a second.
  void renew_lock() const;

  /// The steps that have such a file, in rising order.
  [[nodiscard]] std::vector<solver::Step> steps(Numbered kind) const;
  [[nodiscard]] bool holds_results() const;
  /// A small file's text, which is empty if the file is missing.
  [[nodiscard]] std::string read(const std::string& name) const;

  void write(const std::string& name, const std::string& content) const;
  void remove(const std::string& name) const;
  /// These two remove only files that a run writes.
  void remove_results() const;
  void remove_drafts() const;

 private:
  [[nodiscard]] std::vector<std::string> names() const;

  grid::Communicator communicator_;
  std::filesystem::path path_;
  std::unique_ptr<storage::Claim> claim_;
};

}  // namespace gpmrt::output
