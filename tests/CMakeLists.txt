find_package(GTest REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp)
add_executable(gradproj_tests ${test_sources})
target_link_libraries(gradproj_tests PRIVATE gradproj_core GTest::gmock GTest::gtest_main Eigen3::Eigen)
target_compile_definitions(gradproj_tests PRIVATE GRADPROJ_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# The time goes into the library, so optimising the tests would only lengthen the build.
target_compile_options(gradproj_tests PRIVATE -O0)
target_include_directories(gradproj_tests PRIVATE unit)
gradproj_unite_by_folder(gradproj_tests ${test_sources})
# The folders of unit/ are small, and would each compile the same kernels.
list(FILTER test_sources INCLUDE REGEX /tests/unit/)
set_source_files_properties(${test_sources} PROPERTIES UNITY_GROUP unit)

include(GoogleTest)
gtest_discover_tests(gradproj_tests NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60)

add_library(gradproj_fake_cuda MODULE fakes/fake_cuda_library.cpp)
target_link_libraries(gradproj_fake_cuda PRIVATE gradproj_core)
target_compile_options(gradproj_fake_cuda PRIVATE -O0)

add_library(gradproj_watch_pages MODULE fakes/watch_pages.cpp)
target_link_libraries(gradproj_watch_pages PRIVATE ${CMAKE_DL_LIBS})

foreach(lanes avx2 avx512)
  if(TARGET gradproj_${lanes})
    add_test(NAME ${lanes}_code_is_not_shared
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/portability/check_symbols.sh $<TARGET_OBJECTS:gradproj_${lanes}>)
  endif()
endforeach()

add_subdirectory(fuzz)
