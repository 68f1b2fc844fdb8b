#include "model/grouping.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/quantities.h"
#include "base/text.h"

namespace tusk {
namespace {

constexpr PrefixLengths dropped{0, 0};

// "24" or "24,48". A /64 is the IPv6 subnet that people mean when they name only the IPv4 one.
PrefixLengths parse_lengths(std::string_view text) {
    const size_t comma = text.find(',');
    PrefixLengths lengths{static_cast<uint8_t>(parse_count(text.substr(0, comma), 1, 32)), 64};
    if (comma != std::string_view::npos) {
        lengths.ipv6 = static_cast<uint8_t>(parse_count(text.substr(comma + 1), 1, 128));
    }
    return lengths;
}

Address cut(const Address& address, PrefixLengths lengths) {
    return address.prefix(address.is_ipv6 ? lengths.ipv6 : lengths.ipv4);
}

}  // namespace

Grouping Grouping::parse(std::string_view text) {
    const std::string lower = lowercase(trimmed(text));
    if (lower == "flow") {
        return {};
    }
    if (lower == "dport") {
        return {dropped, dropped, true, false};
    }
    const size_t slash = lower.find('/');
    const std::string side = lower.substr(0, slash);
    if (side != "src" && side != "dst" && side != "pair") {
        throw UsageError(fmt::format(
            "'{}' is not flow, src, dst, pair, dport or a prefix such as src/24 or dst/24,48",
            text));
    }
    const PrefixLengths kept =
        slash == std::string::npos ? PrefixLengths() : parse_lengths(lower.substr(slash + 1));
    return {side == "dst" ? dropped : kept, side == "src" ? dropped : kept, false, false};
}

std::string Grouping::to_string() const {
    if (keeps_dport) {
        return keeps_sport ? "flow" : "dport";
    }
    const char* const side = !dst.is_kept() ? "src" : !src.is_kept() ? "dst" : "pair";
    const PrefixLengths kept = src.is_kept() ? src : dst;
    return kept == PrefixLengths() ? side : fmt::format("{}/{},{}", side, kept.ipv4, kept.ipv6);
}

bool Grouping::refines(const Grouping& coarser) const {
    return src.ipv4 >= coarser.src.ipv4 && src.ipv6 >= coarser.src.ipv6 &&
           dst.ipv4 >= coarser.dst.ipv4 && dst.ipv6 >= coarser.dst.ipv6 &&
           keeps_dport >= coarser.keeps_dport && keeps_sport >= coarser.keeps_sport;
}

FlowKey Grouping::apply(FlowKey key) const {
    key.src = cut(key.src, src);
    key.dst = cut(key.dst, dst);
    if (!src.is_kept() && !dst.is_kept()) {
        key.src = key.dst = {};  // one port is one key in both families
    }
    if (!keeps_sport) {
        key.sport = 0;
    }
    if (!keeps_dport) {
        key.proto = 0;
        key.dport = 0;
        key.fragment = false;
    }
    return key;
}

}  // namespace tusk
