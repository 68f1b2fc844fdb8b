// Link types, by their numbers in pcap and pcapng files.
#pragma once

#include <cstdint>
#include <string>

#include "base/error.h"
#include "model/frame.h"

namespace tusk {

// Takes the link's own header off a frame and sets its protocol. Ethernet stays as it is.
using LinkDecoder = void (*)(Frame& frame);

// Null for a link type that tusk does not read.
LinkDecoder find_link_decoder(uint16_t link_type);

// "link type 127 (802.11 radiotap)"
std::string describe_link_type(uint16_t link_type);

class UnknownLinkType : public Error {
public:
    explicit UnknownLinkType(uint16_t link_type);
};

}  // namespace tusk
