#pragma once

#include <array>
#include <string>

#include "base/descriptor.h"
#include "tests/support/packets.h"

namespace tusk::testing {

// Puts Ethernet frames on an interface, in batches. A frame that the link refuses is sent again,
// so each arrives exactly once.
class FrameSender {
public:
    explicit FrameSender(const std::string& interface);

    void send(const Bytes& frame);
    void flush();

private:
    static constexpr size_t batch = 64;

    Descriptor socket_;
    std::array<Bytes, batch> frames_;
    size_t queued_ = 0;
};

}  // namespace tusk::testing
