#include "storage/claim.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <optional>
#include <sstream>
#include <thread>
#include <tuple>

#include "core/host.hpp"
#include "gpmrt/core/error.hpp"

namespace gpmrt::storage {
namespace {

constexpr const char* lock_name = ".lock";
constexpr std::chrono::milliseconds renewal_period{1000};
constexpr std::chrono::milliseconds between_looks{100};

/// False only if another process has the lock: a file system may have no locks at all.
bool try_lock(int descriptor) {
  // Other programs test the folder with flock, which GPFS keeps within a node.
  if (flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) return false;
  const auto record_lock_is_taken = [&] {
    struct flock whole {};
    whole.l_type = F_WRLCK;
    return fcntl(descriptor, F_OFD_SETLK, &whole) != 0 && (errno == EAGAIN || errno == EACCES);
  };
  if (!record_lock_is_taken()) return true;
  flock(descriptor, LOCK_UN);  // NFS makes it a record lock, which stands in the way of our own
  return !record_lock_is_taken();
}

/// The ranks of a job that was just killed may take a moment to go.
bool lock(int descriptor) {
  for (int attempt = 0; attempt < 10; ++attempt) {
    if (try_lock(descriptor)) return true;
    std::this_thread::sleep_for(between_looks);
  }
  return false;
}

/// The holder's line and the count's. Opening the file anew makes NFS fetch it.
std::optional<std::string> record_in(const std::filesystem::path& folder) {
  try {
    return read_file(folder / lock_name, 1024);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::string first_line(const std::string& text) { return text.substr(0, text.find('\n')); }

bool holder_is_alive(const std::filesystem::path& folder) {
  const std::string record = record_in(folder).value_or("");
  std::string host;
  int process = 0;
  if (!(std::istringstream(record) >> host >> process)) return false;
  if (host == host_name() && access(fmt::format("/proc/{}/exe", process).c_str(), F_OK) != 0 &&
      errno == ENOENT) {
    return false;
  }
  for (int look = 0; look < 4 * renewal_period / between_looks; ++look) {
    std::this_thread::sleep_for(between_looks);
    if (const auto now = record_in(folder); now && now != record) return !now->empty();
  }
  return false;
}

/// For example " on node17", or nothing.
std::string place_of(const std::string& holder) {
  return holder.empty() ? "" : " on " + holder.substr(0, holder.find(' '));
}

}  // namespace

Claim::Claim(const std::filesystem::path& folder)
    : folder_(folder),
      lock_(folder / lock_name, O_RDWR | O_CREAT),
      holder_(fmt::format("{} {} {}", host_name(), getpid(),
                          std::chrono::system_clock::now().time_since_epoch().count())) {
  if (!lock(lock_.number()) || holder_is_alive(folder)) {
    throw bad_input(
        "the folder {} is in use by another run{}. Wait for it to end, or choose another --output",
        folder.string(), place_of(holder_of(folder)));
  }
  earlier_record_ = record_in(folder).value_or("");
  if (ftruncate(lock_.number(), 0) != 0) lock_.fail();
  write_record();
  lock_.sync();
}

Claim::~Claim() {
  // A run that was refused must not drive out a busy one. If this fails, the next only waits.
  if (holder_of(folder_) != holder_ || ftruncate(lock_.number(), 0) != 0) return;
  std::ignore = pwrite(lock_.number(), earlier_record_.data(), earlier_record_.size(), 0);
}

std::string Claim::holder_of(const std::filesystem::path& folder) {
  return first_line(record_in(folder).value_or(""));
}

void Claim::confirm_for_change() {
  confirm();
  earlier_record_.clear();
}

void Claim::confirm() const {
  if (const std::string found = first_line(record_in(folder_).value_or(holder_));
      found != holder_) {
    throw file_error(
        "another run{} has taken the folder {}, whose locks do not reach across nodes. Give each "
        "run its own --output",
        place_of(found), folder_.string());
  }
}

void Claim::renew() {
  if (std::chrono::steady_clock::now() < renewed_ + renewal_period) return;
  confirm();
  try {
    write_record();
  } catch (const Error&) {
    // A disk that is full for a moment must not end a run that has nothing to save just now.
  }
}

void Claim::write_record() {
  renewed_ = std::chrono::steady_clock::now();
  // Closing the file makes NFS send it.
  Descriptor(folder_ / lock_name, O_WRONLY).write(fmt::format("{}\n{}\n", holder_, ++count_));
}

}  // namespace gpmrt::storage
