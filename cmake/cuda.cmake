# The cuda back end, a library that the program loads on first use.
include(CheckLanguage)
if(NOT CMAKE_CUDA_COMPILER)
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

# PTX for one old architecture runs on every later one: the driver compiles it at the first start
# and keeps the result. Each further architecture compiles the kernels again.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75-virtual CACHE STRING "CUDA architectures")
endif()
enable_language(CUDA)
if(CMAKE_CUDA_COMPILER_VERSION VERSION_LESS 12)
  message(STATUS "nvcc is older than 12 and has no C++20, so the cuda back end is left out")
  return()
endif()
find_package(CUDAToolkit REQUIRED)

file(GLOB cuda_sources CONFIGURE_DEPENDS kernels/cuda/*.cu src/backends/cuda/*.cpp)
add_library(gradproj_cuda MODULE ${cuda_sources}
  src/backends/compiled_queue.cpp src/backends/disk_cache.cpp src/backends/similar_order.cpp)
target_link_libraries(gradproj_cuda PRIVATE gradproj_settings CUDA::cudart ${CMAKE_DL_LIBS})
# CMake 3.25 does not know how to ask nvcc for C++20.
target_compile_options(gradproj_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:-std=c++20;-lineinfo>")
set_target_properties(gradproj_cuda PROPERTIES
  CUDA_STANDARD_REQUIRED OFF CUDA_RUNTIME_LIBRARY Shared CXX_VISIBILITY_PRESET hidden CUDA_VISIBILITY_PRESET hidden)
add_dependencies(gradproj_cli gradproj_cuda)
