// Prints one core's limits: gigabytes a second when it updates nine arrays in place, as a lattice
// Boltzmann step would, and then gigaflops. Compile it with -O3 -march=native.
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>

namespace {

#ifdef __AVX512F__
using Vector [[gnu::vector_size(64)]] = double;
#else
using Vector [[gnu::vector_size(32)]] = double;
#endif

template <class Work>
double least_seconds(const Work& work) {
  double least = 1e9;
  for (int attempt = 0; attempt < 4; ++attempt) {
    const auto began = std::chrono::steady_clock::now();
    work();
    least = std::min(
        least, std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
  }
  return least;
}

}  // namespace

int main(int argc, char** /*argv*/) {
  constexpr std::size_t length = ((std::size_t{1} << 27) + 448) / sizeof(Vector);
  constexpr std::size_t bytes = 9 * length * sizeof(Vector);
  auto* values = static_cast<Vector*>(
      mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  madvise(values, bytes, MADV_HUGEPAGE);
  const double streaming = least_seconds([&] {
    for (std::size_t k = 0; k < length; ++k) {
      for (std::size_t array = 0; array < 9; ++array) values[array * length + k] += 1;
    }
  });

  constexpr int repeats = 20'000'000;
  constexpr int chains = 12;
  const double factor = 0.5 / argc;  // unknown to the compiler
  const double computing = least_seconds([&] {
    std::array<Vector, chains> sums{};
    std::copy_n(values, chains, sums.begin());
    for (int k = 0; k < repeats; ++k) {
      for (Vector& sum : sums) sum = sum * factor + factor;
    }
    std::copy_n(sums.begin(), chains, values);
  });
  std::printf("%g %g\n", 2e-9 * bytes / streaming,
              2e-9 * repeats * chains * sizeof(Vector) / sizeof(double) / computing);
}
