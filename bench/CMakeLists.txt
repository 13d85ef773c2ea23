# Each compiled peer is a library that solves a whole batch in one call, so no Python is timed.
enable_language(C)
find_library(NLOPT_LIBRARY NAMES nlopt_cxx nlopt REQUIRED)
file(GLOB casadi ${PROJECT_BINARY_DIR}/venv/lib/python*/site-packages/casadi)
file(GLOB daqp ${PROJECT_BINARY_DIR}/peers/daqp-*/csrc)
if(NOT casadi OR NOT daqp)
  message(FATAL_ERROR "The benchmark's peers are missing. `make bench` fetches them.")
endif()

add_library(peer_nlopt MODULE peers/nlopt_peer.cpp)
target_link_libraries(peer_nlopt PRIVATE ${NLOPT_LIBRARY})

# DAQP's own flags, and this processor's instructions besides.
file(GLOB daqp_sources ${daqp}/src/*.c)
add_library(peer_daqp MODULE peers/daqp_peer.cpp ${daqp_sources})
target_include_directories(peer_daqp SYSTEM PRIVATE ${daqp}/include)
target_compile_options(peer_daqp PRIVATE $<$<COMPILE_LANGUAGE:C>:-O3 -march=native -fassociative-math
  -fno-signed-zeros -fno-trapping-math -fno-semantic-interposition -w>)

add_library(peer_highs MODULE peers/highs_peer.cpp)
target_include_directories(peer_highs SYSTEM PRIVATE ${casadi}/include/highs)
target_link_libraries(peer_highs PRIVATE ${casadi}/libhighs.so)

add_executable(serial_steps serial_steps.cpp)
target_link_libraries(serial_steps PRIVATE gradproj_core)
