#include "filter/key_words.h"

#include <cstring>

namespace tusk {

KeyWords key_words(const FlowKey& key) {
    KeyWords words{uint64_t{key.proto} << TUSK_HEAD_PROTO_SHIFT |
                   uint64_t{key.dport} << TUSK_HEAD_DPORT_SHIFT |
                   uint64_t{key.sport} << TUSK_HEAD_SPORT_SHIFT};
    words[0] |= key.src.is_ipv6 ? TUSK_HEAD_IPV6 : 0;
    words[0] |= key.fragment ? TUSK_HEAD_FRAGMENT : 0;
    const size_t size = key.src.full_length() / 8;
    auto* const addresses = reinterpret_cast<uint8_t*>(words.data()) + sizeof words[0];
    std::memcpy(addresses, key.src.bytes.data(), size);
    std::memcpy(addresses + size, key.dst.bytes.data(), size);
    return words;
}

}  // namespace tusk
