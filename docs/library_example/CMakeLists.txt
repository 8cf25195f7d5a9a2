cmake_minimum_required(VERSION 3.20)
project(decay LANGUAGES CXX)

find_package(gpmrt 1.0 REQUIRED)
add_executable(decay decay.cpp)
target_link_libraries(decay PRIVATE gpmrt::gpmrt)
