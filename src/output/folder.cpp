#include "gpmrt/output/folder.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <sstream>
#include <thread>

#include "gpmrt/core/error.hpp"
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

/// The ranks of a job that was just killed may take a moment to go.
bool lock(int descriptor) {
  for (int attempt = 0; attempt < 10; ++attempt) {
    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) {
      return true;  // or the file system has no locks
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  return false;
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
    lock_ = std::make_unique<storage::Descriptor>(path_ / ".lock", O_RDWR | O_CREAT);
    if (!lock(lock_->number())) {
      throw bad_input(
          "the folder {} is in use by another run. Wait for it to end, or choose another --output",
          path_.string());
    }
  });
}

Folder::~Folder() = default;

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
  communicator_.root_does([&] { storage::replace_file(path_ / name, content); });
}

void Folder::remove(const std::string& name) const {
  communicator_.root_does([&] {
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
    if (name.ends_with(storage::draft_suffix) &&
        is_result(name.substr(0, name.size() - storage::draft_suffix.size()))) {
      remove(name);
    }
  }
}

}  // namespace gpmrt::output
