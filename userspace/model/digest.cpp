#include "model/digest.h"

#include <zlib.h>

namespace tusk {
namespace {

uint32_t continue_crc(uint32_t crc, std::span<const uint8_t> bytes) {
    return static_cast<uint32_t>(::crc32_z(crc, bytes.data(), bytes.size()));
}

}  // namespace

uint32_t digest_of(const Address& host) {
    return continue_crc(0, host.octets());
}

uint32_t digest_of(const FlowKey& key) {
    const uint8_t rest[] = {key.proto, static_cast<uint8_t>(key.sport >> 8),
                            static_cast<uint8_t>(key.sport), static_cast<uint8_t>(key.dport >> 8),
                            static_cast<uint8_t>(key.dport)};
    return continue_crc(continue_crc(digest_of(key.src), key.dst.octets()), rest);
}

}  // namespace tusk
