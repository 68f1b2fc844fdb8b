#pragma once

#include <cstdint>
#include <functional>

#include "base/descriptor.h"
#include "base/mapping.h"
#include "model/flow_key.h"
#include "model/frame.h"
#include "source/live/attachment.h"
#include "source/live/link.h"

namespace tusk {

// The socket hook: the headers of one direction's packets, through a memory-mapped ring.
//
// The kernel fills the ring block by block, and hands a block over when it is full or a few
// milliseconds old. A ring for each direction costs a second socket, but tells whose the drops are.
class PacketRing : public Attachment {
public:
    using Receiver = std::function<void(const Frame&)>;

    // Throws SystemError.
    PacketRing(const Link& link, Direction direction, Receiver receiver);

    bool is_in_place() const override;

    // Readable when there is something for `drain`.
    int descriptor() const { return socket_.get(); }

    // Makes the next `drain` wait for every packet that the ring holds now.
    void mark();
    // Passes on what the kernel has handed over. Returns how many packets it lost since last time.
    uint64_t drain();

private:
    std::byte* block(uint64_t number) const;
    bool await_next_block() const;
    void consume_next_block();

    Descriptor socket_;
    Mapping ring_;
    Framing framing_;
    Receiver receiver_;
    uint64_t next_block_ = 0;  // these two count up without wrapping round the ring
    uint64_t marked_end_ = 0;
};

}  // namespace tusk
