// What the datapath's parser makes of a frame, without counting it.
#pragma once

#include <cstdint>

#include "model/flow_key.h"
#include "model/frame.h"

namespace tusk {

struct Inspection {
    enum class Verdict : uint8_t { ip, not_ip, malformed };

    Verdict verdict = Verdict::ip;
    uint32_t ip_end = 0;     // by the IP header; if past the frame's end, the packet is not counted
    uint16_t last_type = 0;  // of what is not IP: an EtherType, Frame::llc, or 0 if it has neither
    bool is_too_long = false;  // for a length field, and of a kind that BIG TCP never makes
    bool may_be_tunnel = false;
    Tunnel tunnel = Tunnel::none;  // the outermost, if there is IP inside
};

Inspection inspect_frame(const Frame& frame);

}  // namespace tusk
