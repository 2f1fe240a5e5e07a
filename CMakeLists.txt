# Builds the library with Cargo, for add_subdirectory and FetchContent. Only Linux has been tried.
cmake_minimum_required(VERSION 3.16)
file(STRINGS include/bgs.h VERSION REGEX "^#define BGS_VERSION \"")
string(REGEX MATCH "[0-9.]+" VERSION "${VERSION}")
project(bgs VERSION ${VERSION} LANGUAGES C)
set(MAJOR ${PROJECT_VERSION_MAJOR})

find_program(BGS_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin")
if(NOT BGS_CARGO)
  message(FATAL_ERROR "bgs is built with Rust's cargo, which was not found. Install Rust, or set BGS_CARGO.")
endif()
set(BGS_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds bgs")

# BUILT is Cargo's name for the shared library, and SONAME the one that the loader looks for.
set(STATIC libbgs.a)
if(WIN32)
  set(BUILT bgs.dll)
  set(SONAME bgs.dll)
  set(IMPORT libbgs.dll.a)
  if(MSVC)
    set(IMPORT bgs.dll.lib)
    set(STATIC bgs.lib)
  endif()
elseif(APPLE)
  set(BUILT libbgs.dylib)
  set(SONAME libbgs.${MAJOR}.dylib)
else()
  set(BUILT libbgs.so)
  set(SONAME libbgs.so.${MAJOR})
endif()

set(release "${BGS_CARGO_TARGET_DIR}/release")
set(out "${PROJECT_BINARY_DIR}")
set(products "${out}/${SONAME}" "${out}/${STATIC}")
set(copied "${release}/${STATIC}")
if(WIN32)
  list(APPEND products "${out}/${IMPORT}")
  list(APPEND copied "${release}/${IMPORT}")
endif()
add_custom_target(bgs_cargo ALL
  COMMAND "${BGS_CARGO}" build --release --locked --package bgs --target-dir "${BGS_CARGO_TARGET_DIR}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${release}/${BUILT}" "${out}/${SONAME}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different ${copied} "${out}"
  BYPRODUCTS ${products} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" VERBATIM USES_TERMINAL)

include(cmake/bgsTargets.cmake)
bgs_import_targets("${PROJECT_SOURCE_DIR}/include" "${out}/${SONAME}" "${SONAME}" "${out}/${IMPORT}" "${out}/${STATIC}" GLOBAL)
add_dependencies(bgs::bgs bgs_cargo)
add_dependencies(bgs::bgs_static bgs_cargo)
set(fortran "${PROJECT_SOURCE_DIR}/bindings/fortran")
set(bgs_FORTRAN_SOURCES "${fortran}/bgs_c.f90" "${fortran}/bgs.f90" "${fortran}/bgs77.f90"
  CACHE INTERNAL "The Fortran module and the FORTRAN 77 layer")

# `cmake --install`. On Unix it is `make install`'s script; Windows has no shell to run that.
if(NOT CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  return()
elseif(WIN32)
  set(UP ..)
  foreach(name bgsConfig bgsConfigVersion)
    configure_file(cmake/${name}.cmake.in ${name}.cmake @ONLY)
  endforeach()
  install(FILES "${out}/bgsConfig.cmake" "${out}/bgsConfigVersion.cmake" cmake/bgsTargets.cmake DESTINATION lib/cmake/bgs)
  install(FILES include/bgs.h include/bgs.hpp bindings/fortran/bgs.inc DESTINATION include)
  install(FILES ${bgs_FORTRAN_SOURCES} DESTINATION share/bgs/fortran)
  install(FILES "${out}/${SONAME}" DESTINATION bin)
  install(FILES "${out}/${STATIC}" "${out}/${IMPORT}" DESTINATION lib)
else()
  install(CODE "set(ENV{TARGET} \"${BGS_CARGO_TARGET_DIR}\")
    execute_process(COMMAND scripts/install \"\$ENV{DESTDIR}\" \"\${CMAKE_INSTALL_PREFIX}\" lib
      WORKING_DIRECTORY \"${PROJECT_SOURCE_DIR}\" RESULT_VARIABLE failed)
    if(failed)
      message(FATAL_ERROR \"bgs could not be installed\")
    endif()")
endif()
