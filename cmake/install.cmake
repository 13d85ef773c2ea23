# What `cmake --install` puts under the prefix: the command, the headers, the libraries and the
# package for find_package(gradproj).
include(CMakePackageConfigHelpers)

# Shared, so that a project that uses it needs none of gradproj's own dependencies to link.
add_library(gradproj SHARED $<TARGET_OBJECTS:gradproj_core> ${GRADPROJ_KERNEL_OBJECTS})
add_library(gradproj::gradproj ALIAS gradproj)
target_link_libraries(gradproj PRIVATE gradproj_core)
target_compile_features(gradproj INTERFACE cxx_std_20)
target_include_directories(gradproj INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
# Until version 1, a minor release may change the interface.
set_target_properties(gradproj PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
# It costs one link, and means that a build of the command alone can be installed.
add_dependencies(gradproj_cli gradproj)

# Always lib and never lib64, because the command looks for the cuda back end in ../lib.
install(TARGETS gradproj_cli RUNTIME DESTINATION bin)
install(TARGETS gradproj EXPORT gradproj LIBRARY DESTINATION lib)
install(DIRECTORY include/gradproj DESTINATION include)
set_target_properties(gradproj gradproj_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(TARGET gradproj_cuda)
  set_target_properties(gradproj_cuda PROPERTIES INSTALL_RPATH "${cuda_libraries}")
  install(TARGETS gradproj_cuda LIBRARY DESTINATION lib)
endif()

install(EXPORT gradproj NAMESPACE gradproj:: FILE gradprojConfig.cmake DESTINATION lib/cmake/gradproj)
write_basic_package_version_file(gradprojConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/gradprojConfigVersion.cmake DESTINATION lib/cmake/gradproj)
