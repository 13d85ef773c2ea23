# Finds the libraries of the `build` group of packages.txt.

function(gradproj_require found what)
  if(NOT ${found})
    file(STRINGS ${PROJECT_SOURCE_DIR}/cmake/packages.txt packages REGEX "^build ")
    list(TRANSFORM packages REPLACE "^build " "")
    list(JOIN packages " " packages)
    message(FATAL_ERROR "gradproj needs ${what}, which was not found. On Debian or Ubuntu, run:\n"
                        "  sudo apt-get install ${packages}\n")
  endif()
endfunction()

# A library of which only the headers are used, so that it is not needed at run time. Further
# arguments are folders below include/ that may hold them.
function(gradproj_find_headers target header)
  find_path(${target}_INCLUDE_DIR ${header} PATH_SUFFIXES ${ARGN})
  gradproj_require(${target}_INCLUDE_DIR ${header})
  add_library(deps::${target} INTERFACE IMPORTED)
  target_include_directories(deps::${target} INTERFACE ${${target}_INCLUDE_DIR})
endfunction()

gradproj_find_headers(highway hwy/highway.h)
gradproj_find_headers(cli11 CLI/CLI.hpp)
gradproj_find_headers(json nlohmann/json.hpp)
gradproj_find_headers(fast_float fast_float/fast_float.h)
gradproj_find_headers(dragonbox dragonbox/dragonbox.h dragonbox-1.1.3)
gradproj_find_headers(xxhash xxhash.h)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  gradproj_find_headers(xbyak xbyak/xbyak.h)
else()
  add_library(deps::xbyak INTERFACE IMPORTED)
endif()

gradproj_find_headers(sleef sleef.h)
find_library(sleef_LIBRARY sleef)
gradproj_require(sleef_LIBRARY "the SLEEF library")
target_link_libraries(deps::sleef INTERFACE ${sleef_LIBRARY})

find_package(fmt QUIET)
gradproj_require(fmt_FOUND "the fmt library")

find_package(Threads REQUIRED)
