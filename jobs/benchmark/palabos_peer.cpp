// Times Palabos's D2Q9 BGK step, and prints million cell updates a second.
// Palabos is a peer for the benchmark, and no part of gpmrt.
#include <palabos2D.h>

#include <chrono>
#include <cstdio>
#include <palabos2D.hh>
#include <string>

int main(int argc, char** argv) {
  plb::plbInit(&argc, &argv);
  using plb::descriptors::D2Q9Descriptor;
  const int size = argc > 1 ? std::stoi(argv[1]) : 4096;
  constexpr int steps = 4;
  plb::MultiBlockLattice2D<double, D2Q9Descriptor> lattice(
      size, size, new plb::BGKdynamics<double, D2Q9Descriptor>(1.6));
  lattice.periodicity().toggleAll(true);
  lattice.toggleInternalStatistics(false);
  plb::initializeAtEquilibrium(lattice, lattice.getBoundingBox(), 1.0,
                               plb::Array<double, 2>(0.01, 0.02));
  lattice.initialize();
  lattice.collideAndStream();

  const auto began = std::chrono::steady_clock::now();
  for (int step = 0; step < steps; ++step) lattice.collideAndStream();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
  std::printf("%g\n", 1e-6 * steps * size * size / seconds.count());
}
