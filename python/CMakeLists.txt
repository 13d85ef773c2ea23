# The extension module gradproj._core.
find_package(Python 3.11 COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  message(FATAL_ERROR "gradproj needs Python 3.11 or later with its headers. On Debian or Ubuntu, run:\n"
                      "  sudo apt-get install python3-dev\n")
endif()
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind CONFIG QUIET)
if(NOT nanobind_FOUND)
  message(FATAL_ERROR "gradproj needs nanobind. Run:\n  ${Python_EXECUTABLE} -m pip install nanobind\n")
endif()

file(GLOB binding_sources CONFIGURE_DEPENDS src/*.cpp)
nanobind_add_module(gradproj_python NB_SUPPRESS_WARNINGS ${binding_sources})
target_link_libraries(gradproj_python PRIVATE gradproj_core)
target_include_directories(gradproj_python PRIVATE src)
# Keeps the core's symbols private, so that they cannot meet those of an installed libgradproj.
target_link_options(gradproj_python PRIVATE LINKER:--exclude-libs,ALL)
gradproj_unite_by_folder(gradproj_python ${binding_sources})

# Links make BUILD/python/gradproj a package that can be imported without installing it.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gradproj)
set_target_properties(gradproj_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
# Links to files that have since moved or gone.
file(GLOB_RECURSE old_links ${package}/*.py ${package}/*.pyi)
foreach(link ${old_links})
  if(NOT EXISTS ${link})
    file(REMOVE ${link})
  endif()
endforeach()
set(sources ${CMAKE_CURRENT_SOURCE_DIR}/gradproj)
file(GLOB_RECURSE python_files CONFIGURE_DEPENDS RELATIVE ${sources}
  ${sources}/*.py ${sources}/*.pyi ${sources}/py.typed)
foreach(name ${python_files})
  cmake_path(GET name PARENT_PATH folder)
  file(MAKE_DIRECTORY ${package}/${folder})
  file(CREATE_LINK ${sources}/${name} ${package}/${name} SYMBOLIC)
endforeach()
foreach(target ${PROJECT_BINARY_DIR}/bin/gradproj ${PROJECT_BINARY_DIR}/lib/libgradproj_cuda.so)
  cmake_path(GET target FILENAME name)
  file(CREATE_LINK ${target} ${package}/${name} SYMBOLIC)
endforeach()
