add_executable(accuracy main.cpp plots.cpp targets.cpp)
target_link_libraries(accuracy PRIVATE tusk-support)
