#include "source/datapath/maps.h"

#include <bpf/bpf.h>

#include <string>

#include "base/error.h"

namespace tusk {

Descriptor create_map(const MapShape& shape) {
    const bpf_map_create_opts options{.sz = sizeof options,
                                      .inner_map_fd = static_cast<uint32_t>(shape.inner_map),
                                      .map_flags = shape.flags};
    const uint32_t key_size = shape.type == BPF_MAP_TYPE_RINGBUF ? 0 : sizeof(uint32_t);
    const int fd =
        bpf_map_create(shape.type, shape.name, key_size, shape.value_size, shape.entries, &options);
    if (fd < 0) {
        throw SystemError(std::string("cannot create the BPF map ") + shape.name, -fd);
    }
    return Descriptor(fd);
}

}  // namespace tusk
