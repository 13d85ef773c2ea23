# The cuda back end, a library that the program loads on first use.
include(CheckLanguage)
if(SKBUILD AND NOT CMAKE_CUDA_COMPILER)
  # The same choice as that which has named the packages of the extra `cuda`.
  execute_process(COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/cuda_toolkit.py
    OUTPUT_VARIABLE CMAKE_CUDA_COMPILER ERROR_VARIABLE reason ERROR_STRIP_TRAILING_WHITESPACE)
  if(NOT CMAKE_CUDA_COMPILER)
    message(STATUS "The cuda back end is left out: ${reason}")
    return()
  endif()
  if(CMAKE_CUDA_COMPILER MATCHES "^(.*/nvidia/cu[0-9]+)/bin/nvcc$")
    # NVIDIA's wheels have lib where their nvcc looks for lib64.
    set(fetched_cuda_libraries ${CMAKE_MATCH_1}/lib)
    set(ENV{CUDAFLAGS} "$ENV{CUDAFLAGS} -L${fetched_cuda_libraries}")
    set(ENV{LIBRARY_PATH} "${fetched_cuda_libraries}:$ENV{LIBRARY_PATH}")
  endif()
elseif(NOT CMAKE_CUDA_COMPILER)
  # The toolkit's installer does not put nvcc on the PATH.
  find_program(GRADPROJ_NVCC nvcc HINTS $ENV{CUDA_HOME}/bin PATHS /usr/local/cuda/bin)
  if(GRADPROJ_NVCC AND NOT DEFINED ENV{CUDACXX})
    set(ENV{CUDACXX} ${GRADPROJ_NVCC})
  endif()
  check_language(CUDA)
endif()
if(NOT CMAKE_CUDA_COMPILER)
  message(STATUS "No working nvcc was found, so the cuda back end is left out")
  return()
endif()

# PTX for one old architecture runs on every later one, once the driver has compiled it.
set(oldest_architecture 75)
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES ${oldest_architecture}-virtual CACHE STRING "CUDA architectures")
endif()
enable_language(CUDA)
if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 12)
  message(STATUS "nvcc is older than 12 and has no C++20, so the cuda back end is left out")
  return()
endif()

# FindCUDAToolkit wants libcudart.so, which NVIDIA's wheels lack.
string(REGEX MATCH "^[0-9]+" cuda_major ${CMAKE_CUDA_COMPILER_VERSION})
find_library(GRADPROJ_CUDART NAMES libcudart.so.${cuda_major} REQUIRED
  HINTS ${fetched_cuda_libraries} ${CMAKE_CUDA_IMPLICIT_LINK_DIRECTORIES})
cmake_path(GET GRADPROJ_CUDART PARENT_PATH cuda_libraries)

file(GLOB cuda_sources CONFIGURE_DEPENDS kernels/cuda/*.cu src/backends/cuda/*.cpp)
add_library(gradproj_cuda MODULE ${cuda_sources} src/backends/disk_cache.cpp)
target_include_directories(gradproj_cuda SYSTEM PRIVATE ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES})
target_link_libraries(gradproj_cuda PRIVATE gradproj_settings ${GRADPROJ_CUDART} ${CMAKE_DL_LIBS})
# CMake 3.25 does not know how to ask nvcc for C++20.
target_compile_options(gradproj_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:-std=c++20>")
# So that a fault names its line. In machine code, the tables would be larger than the code.
if(NOT GRADPROJ_RELEASE)
  target_compile_options(gradproj_cuda PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:-lineinfo>)
endif()
set_target_properties(gradproj_cuda PROPERTIES
  CUDA_STANDARD_REQUIRED OFF CUDA_RUNTIME_LIBRARY None CXX_VISIBILITY_PRESET hidden CUDA_VISIBILITY_PRESET hidden)
add_dependencies(gradproj_cli gradproj_cuda)
# The inputs that a device makes must have the bits that the host would give them.
set_source_files_properties(kernels/cuda/loads.cu PROPERTIES COMPILE_OPTIONS -fmad=false)
set(embedded_code ${CMAKE_CUDA_ARCHITECTURES})

# A release also has machine code, which runs on the GPUs of its major version. All of it is made
# from that one PTX, where a list of architectures would compile the C++ again for each.
if(GRADPROJ_RELEASE AND CMAKE_CUDA_ARCHITECTURES STREQUAL "${oldest_architecture}-virtual")
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known)
  foreach(architecture 75 80 90 100 120)
    if(known MATCHES "sm_${architecture}\n")
      list(APPEND embedded_code ${architecture}-real)
      target_compile_options(gradproj_cuda PRIVATE
        "$<$<COMPILE_LANGUAGE:CUDA>:--generate-code=arch=compute_${oldest_architecture},code=sm_${architecture}>")
    endif()
  endforeach()
  target_compile_options(gradproj_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--threads=0;-Xfatbin=-compress-all>")
endif()
list(JOIN embedded_code " " embedded_code)
set_source_files_properties(src/backends/cuda/library.cpp PROPERTIES
  COMPILE_DEFINITIONS GRADPROJ_ARCHITECTURES="${embedded_code}")
