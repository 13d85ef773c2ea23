# So that a new method needs only its name in methods/list.hpp.
file(GLOB_RECURSE method_headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} methods/*.hpp)
list(REMOVE_ITEM method_headers kernels/methods/list.hpp)
list(TRANSFORM method_headers REPLACE "(.+)" "#include \"\\1\"\n")
string(JOIN "" includes ${method_headers})
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/kernels/methods/headers.hpp CONTENT "${includes}")
target_include_directories(gradproj_settings INTERFACE ${PROJECT_BINARY_DIR}/generated)

# The stages, compiled once for each kind of CPU lane. src/backends/instruction_set.cpp chooses
# among them at run time.
add_library(gradproj_kernels OBJECT cpu/scalar_kernels.cpp)
target_link_libraries(gradproj_kernels PRIVATE gradproj_settings)
set(objects $<TARGET_OBJECTS:gradproj_kernels>)

function(gradproj_add_lanes name table)
  add_library(gradproj_${name} OBJECT cpu/pack_kernels.cpp)
  target_link_libraries(gradproj_${name} PRIVATE gradproj_settings deps::highway deps::sleef)
  # Highway would otherwise also ask for the AES and F16C instructions, which are not used.
  target_compile_definitions(gradproj_${name} PRIVATE
    GRADPROJ_KERNELS=${table} HWY_COMPILE_ONLY_STATIC HWY_DISABLE_PCLMUL_AES HWY_DISABLE_F16C)
  target_compile_options(gradproj_${name} PRIVATE -Wno-psabi ${ARGN})
  # At -O2, GCC unrolls the loops of qp/pivoting/matrices.hpp only when it is asked to.
  target_compile_options(gradproj_${name} PRIVATE
    "$<$<CXX_COMPILER_ID:GNU>:-fpeel-loops;--param=max-completely-peeled-insns=2000;--param=max-peel-branches=64>")
  set(objects ${objects} $<TARGET_OBJECTS:gradproj_${name}> PARENT_SCOPE)
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(avx2 -mavx2 -mfma -mbmi -mbmi2 -mpopcnt)
  gradproj_add_lanes(avx2 kAvx2Kernels ${avx2})
  gradproj_add_lanes(avx512 kAvx512Kernels ${avx2} -mavx512f -mavx512vl -mavx512dq -mavx512bw)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  # Highway marks its NEON functions +crypto, so they inline only into code marked the same. No such
  # instruction is used.
  gradproj_add_lanes(neon kNeonKernels -march=armv8-a+crypto)
endif()

set(GRADPROJ_KERNEL_OBJECTS ${objects} PARENT_SCOPE)
