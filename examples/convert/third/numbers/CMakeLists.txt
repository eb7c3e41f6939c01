cmake_minimum_required(VERSION 3.16)
project(numbers VERSION 1.0.0 LANGUAGES CXX)

set(NUMBERS_SEPARATOR "," CACHE STRING "What stands between groups of three digits")
configure_file(config.h.in config.h)

add_library(numbers format.cpp)
add_library(numbers::numbers ALIAS numbers)
target_include_directories(numbers PUBLIC include PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
