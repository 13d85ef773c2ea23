file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
  api/*.cpp batch/*.cpp formats/*.cpp jit/*.cpp model/*.cpp plan/*.cpp studies/*.cpp)
file(GLOB backend_sources CONFIGURE_DEPENDS backends/*.cpp backends/devices/*.cpp backends/queue/*.cpp)
file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)

add_library(gradproj_core STATIC ${core_sources} ${backend_sources} ${GRADPROJ_KERNEL_OBJECTS})
target_link_libraries(gradproj_core
  PUBLIC gradproj_settings fmt::fmt
  PRIVATE deps::dragonbox deps::fast_float deps::sleef deps::xbyak deps::xxhash Threads::Threads ${CMAKE_DL_LIBS})
target_compile_definitions(gradproj_core PRIVATE GRADPROJ_VERSION="${PROJECT_VERSION}")
gradproj_unite_by_folder(gradproj_core ${core_sources} ${backend_sources})

add_executable(gradproj_cli ${cli_sources})
target_link_libraries(gradproj_cli PRIVATE gradproj_core deps::cli11 deps::json)
set_target_properties(gradproj_cli PROPERTIES OUTPUT_NAME gradproj)
gradproj_unite_by_folder(gradproj_cli ${cli_sources})
# Nothing here is hot, and CLI11 and the JSON library take long to optimise.
target_compile_options(gradproj_cli PRIVATE -O0)
