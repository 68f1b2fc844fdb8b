add_executable(traffic traffic.cpp frame_sender.cpp mix.cpp)
target_link_libraries(traffic PRIVATE tusk-support)
add_executable(connections connections.cpp)
target_link_libraries(connections PRIVATE tusk-core)
