#include "gpmrt/grid/communicator.hpp"

#include <algorithm>
#include <exception>

#include "gpmrt/core/error.hpp"
#include "grid/lone_errors.hpp"

namespace gpmrt::grid {
namespace {

// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature
void add_precise_sums(void* from, void* to, int* count, MPI_Datatype* /*type*/) {
  for (int k = 0; k < *count; ++k) {
    const PreciseSum& term = static_cast<const PreciseSum*>(from)[k];
    PreciseSum& total = static_cast<PreciseSum*>(to)[k];
    total.add(term.high);
    total.low += term.low;
  }
}

}  // namespace

Communicator::Communicator(MPI_Comm handle) : handle_(handle) {
  MPI_Comm_rank(handle, &rank_);
  MPI_Comm_size(handle, &size_);
}

MPI_Comm Communicator::handle() const {
  if (std::current_exception() && size_ == LoneErrorGuard::guarded_ranks()) {
    require_all_ranks_failed();
  }
  return handle_;
}

void Communicator::max(std::span<double> values) const {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_MAX,
                handle());
}

double Communicator::max(double value) const {
  max({&value, 1});
  return value;
}

double Communicator::sum(double value) const { return sum(std::vector{PreciseSum{value}}).front(); }

std::vector<double> Communicator::sum(std::vector<PreciseSum> sums) const {
  const int count = static_cast<int>(sums.size());
  std::vector<PreciseSum> totals(count);
  MPI_Op add = MPI_OP_NULL;
  MPI_Op_create(&add_precise_sums, 1, &add);
  // One rank rounds the result, so that all take the same decisions from it.
  MPI_Reduce(sums.data(), totals.data(), count, MPI_C_DOUBLE_COMPLEX, add, 0, handle());
  MPI_Op_free(&add);
  std::vector<double> values(count);
  std::ranges::transform(totals, values.begin(), &PreciseSum::value);
  MPI_Bcast(values.data(), count, MPI_DOUBLE, 0, handle());
  return values;
}

void Communicator::sum(std::span<unsigned long long> values) const {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()),
                MPI_UNSIGNED_LONG_LONG, MPI_SUM, handle());
}

void Communicator::any(std::span<unsigned char> flags) const {
  MPI_Allreduce(MPI_IN_PLACE, flags.data(), static_cast<int>(flags.size()), MPI_UNSIGNED_CHAR,
                MPI_BOR, handle());
}

double Communicator::sum_on_node(double value) const {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  value = Communicator(node).sum(value);
  MPI_Comm_free(&node);
  return value;
}

std::string Communicator::broadcast(std::string text, int from) const {
  int length = static_cast<int>(text.size());
  MPI_Bcast(&length, 1, MPI_INT, from, handle());
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, from, handle());
  return text;
}

void Communicator::share_errors(const std::function<void()>& work) const {
  std::string report;  // the exit code, then the message
  try {
    work();
  } catch (const Error& error) {
    report = static_cast<char>(error.code()) + std::string(error.what());
  }
  int first = report.empty() ? size_ : rank_;
  MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, handle());
  if (first == size_) return;
  report = broadcast(report, first);
  throw Error(static_cast<Exit>(report.front()), report.substr(1));
}

void Communicator::root_does(const std::function<void()>& work) const {
  share_errors([&] {
    if (is_root()) work();
  });
}

std::string Communicator::on_root(const std::function<std::string()>& work) const {
  std::string result;
  root_does([&] { result = work(); });
  return broadcast(result);
}

}  // namespace gpmrt::grid
