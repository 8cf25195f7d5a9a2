#include <gtest/gtest.h>

#include "gpmrt/grid/communicator.hpp"
#include "gpmrt/grid/runtime.hpp"

int main(int argc, char** argv) {
  const gpmrt::grid::Runtime runtime;
  testing::InitGoogleTest(&argc, argv);
  const gpmrt::grid::Communicator world;
  if (!world.is_root()) GTEST_FLAG_SET(brief, true);
  return static_cast<int>(world.max(RUN_ALL_TESTS()));
}
