#pragma once

#include <cstdint>
#include <string>

#include "base/names.h"
#include "source/live/link.h"

namespace tusk {

// Linux tells from 6.3 on.
enum class XdpSupport : uint8_t { unknown, none, single_buffer, multi_buffer };
template <>
inline constexpr std::array enum_names<XdpSupport> = {"unknown", "none", "single-buffer",
                                                      "multi-buffer"};

// What a device's driver says of itself. Asking changes nothing and needs no privilege.
struct Driver {
    std::string name;
    uint64_t bits_per_second = 0;  // 0 where it does not say
    XdpSupport xdp = XdpSupport::unknown;
};

Driver query_driver(const Link& link);

}  // namespace tusk
