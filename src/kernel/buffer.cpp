#include "gpmrt/kernel/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <new>

namespace gpmrt::kernel {

Buffer::Buffer(std::size_t count, Pages pages) {
  const std::size_t bytes = std::max<std::size_t>(count, 1) * sizeof(double);
  const int sparse = pages == Pages::small ? MAP_NORESERVE : 0;
  void* start =
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | sparse, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr)
  madvise(start, bytes, pages == Pages::huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);  // only advice
  values_ = {static_cast<double*>(start), Unmap{bytes}};
}

void Buffer::Unmap::operator()(double* values) const { munmap(values, bytes); }

}  // namespace gpmrt::kernel
