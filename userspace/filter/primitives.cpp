#include "filter/primitives.h"

#include <netinet/in.h>

#include "filter/key_words.h"

namespace tusk {
namespace {

Condition head_field_within(unsigned shift, uint64_t mask, uint64_t low, uint64_t high) {
    return Condition::within(0, mask << shift, low << shift, high << shift);
}

template <typename OneSide>
Condition on_side(Side side, const OneSide& test) {
    switch (side) {
    case Side::either:
        return test(Side::src) | test(Side::dst);
    case Side::both:
        return test(Side::src) & test(Side::dst);
    default:
        return test(side);
    }
}

KeyWords words_with(Side side, const Address& address) {
    const Address blank{.is_ipv6 = address.is_ipv6};
    return key_words(side == Side::src ? FlowKey{address, blank} : FlowKey{blank, address});
}

}  // namespace

Network Network::of_prefix(const Address& prefix) {
    return {prefix, Address::all_ones(prefix.is_ipv6).prefix(prefix.length)};
}

Condition protocol_is(uint8_t proto) {
    return head_field_within(TUSK_HEAD_PROTO_SHIFT, 0xff, proto, proto);
}

Condition port_within(Side side, PortRange range) {
    Condition in_range = on_side(side, [&](Side one) {
        const unsigned shift = one == Side::src ? TUSK_HEAD_SPORT_SHIFT : TUSK_HEAD_DPORT_SHIFT;
        return head_field_within(shift, 0xffff, range.low, range.high);
    });
    if (range.low > 0) {
        return in_range;
    }
    // A packet without ports has zeros in their place, and is not traffic of port 0.
    return in_range & Condition::within(0, TUSK_HEAD_FRAGMENT, 0, 0) &
           (protocol_is(IPPROTO_TCP) | protocol_is(IPPROTO_UDP) | protocol_is(IPPROTO_SCTP));
}

Condition address_within(Side side, const Network& network) {
    return on_side(side, [&](Side one) {
        const KeyWords values = words_with(one, network.address);
        const KeyWords masks = words_with(one, network.mask);
        Condition all = network.address.is_ipv6 ? Condition::is_ipv6() : !Condition::is_ipv6();
        for (uint8_t word = 1; word < TUSK_KEY_WORDS; ++word) {
            if (masks[word] != 0) {
                all = all & Condition::within(word, masks[word], values[word], values[word]);
            }
        }
        return all;
    });
}

Condition endpoint_is(Side side, const Address& address, uint16_t port) {
    return on_side(side, [&](Side one) {
        return address_within(one, Network::of_prefix(address)) & port_within(one, {port, port});
    });
}

}  // namespace tusk
