#pragma once

#include <cstring>

#include "bpf/hash.h"

namespace tusk {

// A flow's key, as the datapath holds it. What the key does not use is zero.
struct StoredKey {
    tusk_key key{};
    uint32_t tunnel_id = 0;

    uint64_t hash(const tusk_settings& settings) const {
        const tusk_key_view view = tusk_view_of(&key, tunnel_id);
        return tusk_hash(&settings.secret, &view);
    }
    bool operator==(const StoredKey& other) const {
        return std::memcmp(&key, &other.key, sizeof key) == 0 && tunnel_id == other.tunnel_id;
    }
};

}  // namespace tusk
