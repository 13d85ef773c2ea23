# What goes into the wheel, beside the Python files. Everything lies in the package's own folder.
set_target_properties(gradproj_python gradproj_cli PROPERTIES INSTALL_RPATH "$ORIGIN")
install(TARGETS gradproj_python gradproj_cli DESTINATION gradproj)

if(TARGET gradproj_cuda)
  # NVIDIA's wheels for CUDA 13 and for CUDA 12, and then the toolkit that built this.
  set(folders cu${cuda_major}/lib cuda_runtime/lib cublas/lib cuda_nvrtc/lib)
  list(TRANSFORM folders PREPEND "$ORIGIN/../nvidia/")
  # One that pip has fetched lies in a temporary folder.
  if(NOT fetched_cuda_libraries)
    list(APPEND folders ${cuda_libraries})
  endif()
  set_target_properties(gradproj_cuda PROPERTIES INSTALL_RPATH "${folders}")
  install(TARGETS gradproj_cuda DESTINATION gradproj)
endif()

# A machine that runs the wheel need not have fmt or SLEEF.
install(CODE [[
  file(GET_RUNTIME_DEPENDENCIES EXECUTABLES "$<TARGET_FILE:gradproj_cli>"
    RESOLVED_DEPENDENCIES_VAR libraries PRE_INCLUDE_REGEXES "^lib(fmt|sleef)" PRE_EXCLUDE_REGEXES ".")
  foreach(library ${libraries})
    get_filename_component(name "${library}" NAME)
    file(COPY_FILE "${library}" "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/gradproj/${name}")
  endforeach()
]])

# The notices of those two and of the libraries whose headers are compiled in, as Debian ships them.
set(packages libfmt-dev libsleef-dev libhwy-dev libcli11-dev nlohmann-json3-dev libfast-float-dev
  libdragonbox-dev libxxhash-dev)
if(xbyak_INCLUDE_DIR)
  list(APPEND packages libxbyak-dev)
endif()
foreach(package ${packages})
  file(REAL_PATH /usr/share/doc/${package}/copyright notice)
  string(REGEX REPLACE "^lib|3?-dev$" "" name ${package})
  if(EXISTS ${notice})
    install(FILES ${notice} DESTINATION gradproj/licenses RENAME ${name}.txt)
  else()
    message(WARNING "The licence of ${name} was not found; add it before you pass this wheel on")
  endif()
endforeach()
file(GLOB nanobind_notice ${nanobind_DIR}/../../nanobind-*.dist-info/licenses/LICENSE)
install(FILES ${nanobind_notice} DESTINATION gradproj/licenses RENAME nanobind.txt)
