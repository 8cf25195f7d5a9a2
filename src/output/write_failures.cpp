#include "output/write_failures.hpp"

#include <mpi.h>

#include <cerrno>
#include <utility>

namespace gpmrt::output {
namespace {

thread_local WriteFailures* listener = nullptr;

int withheld(int code) {
  if (listener == nullptr) return code;
  if (code != MPI_SUCCESS) listener->note(-1);
  return MPI_SUCCESS;
}

}  // namespace

WriteFailures::WriteFailures() : outer_(std::exchange(listener, this)) {}

WriteFailures::~WriteFailures() { listener = outer_; }

void WriteFailures::note(std::int64_t status) {
  if (status >= 0 || first_) return;
  // The libraries leave other values in errno on their way.
  const bool is_cause =
      errno == ENOSPC || errno == EDQUOT || errno == EFBIG || errno == EIO || errno == ESTALE;
  first_ = is_cause ? errno : 0;
}

// All that HDF5 calls to write independently. They are weak, to give way to a profiler's.
extern "C" {

[[gnu::weak]] int MPI_File_write_at(MPI_File file, MPI_Offset offset, const void* values, int count,
                                    MPI_Datatype type, MPI_Status* status) {
  if (listener == nullptr) return PMPI_File_write_at(file, offset, values, count, type, status);
  MPI_Status outcome{};
  if (!listener->first()) {
    errno = 0;
    int written = 0;  // OMPIO reports a failure only by this count
    if (PMPI_File_write_at(file, offset, values, count, type, &outcome) == MPI_SUCCESS) {
      MPI_Get_count(&outcome, type, &written);
    }
    if (written != count) listener->note(-1);
  }
  return status == MPI_STATUS_IGNORE ? MPI_SUCCESS : MPI_Status_set_elements(status, type, count);
}

[[gnu::weak]] int MPI_File_set_size(MPI_File file, MPI_Offset size) {
  return withheld(PMPI_File_set_size(file, size));
}

[[gnu::weak]] int MPI_File_sync(MPI_File file) { return withheld(PMPI_File_sync(file)); }

[[gnu::weak]] int MPI_File_close(MPI_File* file) { return withheld(PMPI_File_close(file)); }
}

}  // namespace gpmrt::output
