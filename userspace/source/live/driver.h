#pragma once

#include <cstdint>
#include <string>

#include "base/names.h"
#include "source/live/link.h"

namespace tusk {

// Linux tells from 6.3 on. Before that, it only lets on which drivers have none.
enum class XdpSupport : uint8_t { unknown, none, single_buffer, multi_buffer };
template <>
inline constexpr std::array enum_names<XdpSupport> = {"unknown", "none", "single-buffer",
                                                      "multi-buffer"};

// What a device's driver says of itself. Asking changes nothing.
struct Driver {
    std::string name;
    uint64_t bits_per_second = 0;  // 0 where it does not say
    XdpSupport xdp = XdpSupport::unknown;
    bool has_lro = false;
    bool is_in_tree = false;  // built with the kernel, rather than by a vendor
};

Driver query_driver(const Link& link);

}  // namespace tusk
