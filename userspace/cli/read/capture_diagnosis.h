#pragma once

#include <cstdint>
#include <map>
#include <random>

#include "model/flow_key.h"
#include "model/frame.h"

namespace tusk {

// Tells why much of a capture was not counted, or not as the flows that a user may expect.
// It looks at every packet of a small capture, and at a sample of a large one.
class CaptureDiagnosis {
public:
    void add(const Frame& frame) {
        if (--countdown_ == 0) [[unlikely]] {
            examine(frame);
        }
    }
    void tell(bool enters_tunnels) const;

private:
    void examine(const Frame& frame);
    void tell_of_other_protocols() const;
    void tell_of_tunnels(bool enters_tunnels) const;

    std::minstd_rand random_;
    uint64_t countdown_ = 1;
    uint64_t weight_ = 1;  // the packets that the next one examined stands for

    uint64_t packets_ = 0;
    uint64_t malformed_ = 0;
    uint64_t overlong_ = 0;
    uint64_t closed_tunnels_ = 0;
    std::map<uint16_t, uint64_t> not_ip_;
    std::map<Tunnel, uint64_t> tunnels_;
};

}  // namespace tusk
