set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# The vectors are written by hand, so -O3 would only lengthen the build.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

# What every target of the project compiles with. The compiler may not fuse multiply-adds, because
# it could fuse them in one lane's code and not in another's.
add_library(gradproj_settings INTERFACE)
target_include_directories(gradproj_settings INTERFACE
  ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/include)
target_compile_options(gradproj_settings INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-ffp-contract=off;-fno-math-errno;-fno-semantic-interposition>")

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 sees an overlap in plain std::string code (its bug 105329).
  target_compile_options(gradproj_settings INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-Wno-restrict>)
endif()

if(GRADPROJ_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")
  target_compile_options(gradproj_settings INTERFACE
    -fsanitize=${GRADPROJ_SANITIZE} -fno-sanitize-recover=all)
  target_link_options(gradproj_settings INTERFACE -fsanitize=${GRADPROJ_SANITIZE})
endif()

# Compiles the sources of each folder as one unit. Most of a small file's time goes into the standard
# headers, so this more than halves the build and clang-tidy. It means that the files of one folder
# cannot reuse each other's private names.
function(gradproj_unite_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${GRADPROJ_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source ${ARGN})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
