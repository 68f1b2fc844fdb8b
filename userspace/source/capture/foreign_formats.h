#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace tusk {

inline constexpr size_t telling_size = 512;

// "is not a pcap or pcapng capture, but ...", with a way to convert it. `start` is the file's first
// `telling_size` bytes or so. Its name counts only where they tell nothing.
std::string describe_foreign_file(std::string_view start, std::string_view name);

}  // namespace tusk
