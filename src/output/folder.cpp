#include "gpmrt/output/folder.hpp"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <sstream>
#include <thread>

#include "core/host.hpp"
#include "gpmrt/core/error.hpp"
#include "storage/claim.hpp"
#include "storage/files.hpp"

namespace gpmrt::output {
namespace {

std::optional<solver::Step> step_in(const std::string& name, Numbered kind) {
  solver::Step step = -1;
  std::from_chars(name.data() + name.find('_') + 1, name.data() + name.size(), step);
  return step >= 0 && name == numbered_name(kind, step) ? std::optional(step) : std::nullopt;
}

bool is_result(const std::string& name) {
  return step_in(name, Numbered::snapshot) || step_in(name, Numbered::checkpoint) ||
         name == index_name || name == history_name || name == summary_name;
}

}  // namespace

std::string numbered_name(Numbered kind, solver::Step step) {
  return fmt::format("{}_{:08}.h5", kind == Numbered::snapshot ? "fields" : "checkpoint", step);
}

Folder::Folder(const grid::Communicator& communicator, std::filesystem::path path)
    : communicator_(communicator), path_(std::move(path)) {
  communicator.root_does([&] {
    std::error_code problem;
    create_directories(path_, problem);
    if (problem) {
      throw file_error("cannot create the output folder {}: {}", path_.string(), problem.message());
    }
    claim_ = std::make_unique<storage::Claim>(path_);
  });
}

Folder::~Folder() = default;

void Folder::require_seen_by_all() const {
  const std::string holder = communicator_.on_root([&] { return claim_->holder(); });
  communicator_.share_errors([&] {
    // A network file system may take a moment to show a new file.
    for (int attempt = 0; attempt < 20; ++attempt) {
      if (storage::Claim::holder_of(path_) == holder) return;
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
    }
    throw file_error(
        "rank {} on {} does not see the output folder {} that rank 0 sees. Choose an --output on a "
        "file system that all nodes share",
        communicator_.rank(), host_name(), path_.string());
  });
}

void Folder::renew_lock() const {
  communicator_.root_does([&] { claim_->renew(); });
}

std::vector<std::string> Folder::names() const {
  std::istringstream listing(communicator_.on_root([&] {
    std::string joined;
    std::error_code problem;
    for (const auto& entry : std::filesystem::directory_iterator(path_, problem)) {
      joined += entry.path().filename().string() + '/';
    }
    if (problem) throw file_error("cannot list {}: {}", path_.string(), problem.message());
    return joined;
  }));
  std::vector<std::string> result;
  for (std::string name; std::getline(listing, name, '/');) result.push_back(name);
  return result;
}

std::vector<solver::Step> Folder::steps(Numbered kind) const {
  std::vector<solver::Step> found;
  for (const std::string& name : names()) {
    if (const auto step = step_in(name, kind)) found.push_back(*step);
  }
  std::ranges::sort(found);
  return found;
}

bool Folder::holds_results() const { return std::ranges::any_of(names(), &is_result); }

std::string Folder::read(const std::string& name) const {
  return communicator_.on_root([&] {
    return access((path_ / name).c_str(), F_OK) == 0 ? storage::read_file(path_ / name) : "";
  });
}

void Folder::write(const std::string& name, const std::string& content) const {
  communicator_.root_does([&] {
    claim_->confirm_for_change();
    storage::replace_file(path_ / name, content);
  });
}

void Folder::remove(const std::string& name) const {
  communicator_.root_does([&] {
    claim_->confirm_for_change();
    std::error_code problem;
    std::filesystem::remove(path_ / name, problem);
    if (problem) {
      throw file_error("cannot remove {}: {}", (path_ / name).string(), problem.message());
    }
  });
}

void Folder::remove_results() const {
  // Checkpoints go first, so that none outlives the history that it continues.
  std::vector<std::string> all = names();
  std::ranges::sort(all);
  for (const std::string& name : all) {
    if (is_result(name)) remove(name);
  }
}

void Folder::remove_drafts() const {
  for (const std::string& name : names()) {
    if (!name.ends_with(storage::draft_suffix)) continue;
    const std::string meant = name.substr(0, name.size() - storage::draft_suffix.size());
    if (is_result(meant) || meant == case_name) remove(name);
  }
}

}  // namespace gpmrt::output
