#pragma once

#include "base/time.h"
#include "bpf/state.h"

namespace tusk {

// Stops the datapath awaiting the decrypted form of packets that came a while ago: see bpf/ipsec.h.
class IpsecWriteOff {
public:
    explicit IpsecWriteOff(tusk_ipsec& counts) : counts_(counts) {}

    void tend(Duration now);

private:
    tusk_ipsec& counts_;
    Duration looked_{};
    uint64_t encrypted_ = 0;  // by then
};

}  // namespace tusk
