#pragma once

#include <linux/bpf.h>

#include <cstdint>

#include "base/descriptor.h"

namespace tusk {

struct MapShape {
    bpf_map_type type = BPF_MAP_TYPE_ARRAY;
    const char* name = "";
    uint32_t value_size = 0;
    uint32_t entries = 1;
    uint32_t flags = 0;
    int inner_map = 0;
};

// Throws SystemError; with EPERM where BPF may not be used.
Descriptor create_map(const MapShape& shape);

}  // namespace tusk
