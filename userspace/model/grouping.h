#pragma once

#include <string>
#include <string_view>

#include "model/flow_key.h"

namespace tusk {

struct PrefixLengths {
    uint8_t ipv4 = 32;
    uint8_t ipv6 = 128;

    bool is_kept() const { return ipv4 > 0 || ipv6 > 0; }
    bool operator==(const PrefixLengths&) const = default;
};

// What `--key` keeps of a 5-tuple. The default keeps all of it.
struct Grouping {
    PrefixLengths src;
    PrefixLengths dst;
    bool keeps_dport = true;  // and the protocol, without which a port means nothing
    bool keeps_sport = true;

    // flow, src, dst, pair, dport, src/24, dst/24,48. Throws UsageError.
    static Grouping parse(std::string_view text);
    std::string to_string() const;

    bool is_flow() const { return *this == Grouping(); }
    // Whether keys of this grouping hold all that `coarser` needs.
    bool refines(const Grouping& coarser) const;
    FlowKey apply(FlowKey key) const;
    bool operator==(const Grouping&) const = default;
};

}  // namespace tusk
