add_executable(traffic traffic.cpp frame_sender.cpp mix.cpp)
target_link_libraries(traffic PRIVATE tusk-support)
