# Needs clang, with -DGRADPROJ_SANITIZE=fuzzer-no-link,address,undefined. Under another compiler the
# harnesses are only compiled, which keeps them up to date.
file(GLOB fuzzers CONFIGURE_DEPENDS *_fuzzer.cpp)
foreach(source ${fuzzers})
  cmake_path(GET source STEM name)
  if(GRADPROJ_SANITIZE MATCHES fuzzer)
    add_executable(${name} ${source})
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${name} OBJECT ${source})
    target_compile_options(${name} PRIVATE -O0)
  endif()
  target_link_libraries(${name} PRIVATE gradproj_core)
endforeach()
