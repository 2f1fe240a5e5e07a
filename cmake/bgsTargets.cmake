# Defines bgs::bgs and bgs::bgs_static for libraries that exist, or will by link time.
# `import_library` matters on Windows only, and `soname` elsewhere. Further arguments go to add_library.
function(bgs_import_targets include_dir shared soname import_library static)
  if(WIN32)
    set(system_libraries kernel32 ntdll userenv ws2_32 dbghelp bcrypt advapi32)
  elseif(APPLE)
    set(system_libraries m)
  else()
    set(system_libraries m pthread ${CMAKE_DL_LIBS})
  endif()

  add_library(bgs::bgs SHARED IMPORTED ${ARGN})
  set_target_properties(bgs::bgs PROPERTIES IMPORTED_LOCATION "${shared}" INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
  if(WIN32)
    set_target_properties(bgs::bgs PROPERTIES IMPORTED_IMPLIB "${import_library}")
  elseif(APPLE)
    set_target_properties(bgs::bgs PROPERTIES IMPORTED_SONAME "@rpath/${soname}")
  else()
    set_target_properties(bgs::bgs PROPERTIES IMPORTED_SONAME "${soname}")
  endif()

  add_library(bgs::bgs_static STATIC IMPORTED ${ARGN})
  set_target_properties(bgs::bgs_static PROPERTIES IMPORTED_LOCATION "${static}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}" INTERFACE_LINK_LIBRARIES "${system_libraries}")
endfunction()
