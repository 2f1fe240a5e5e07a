# The demo, built as a user would against the CMake package of an archive.
cmake_minimum_required(VERSION 3.16)
project(user C)
find_package(bgs CONFIG REQUIRED)
foreach(name bgs bgs_static)
  add_executable(with_${name} ../../examples_c/lad_fit.c)
  target_link_libraries(with_${name} bgs::${name} m)
endforeach()
