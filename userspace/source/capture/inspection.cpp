#include "source/capture/inspection.h"

#include "bpf/host.h"

namespace tusk {

Inspection inspect_frame(const Frame& frame) {
    const tusk_host_frame host_frame{.data = frame.data.data(),
                                     .available = static_cast<uint32_t>(frame.data.size()),
                                     .length = frame.wire_length,
                                     .protocol = frame.protocol};
    const tusk_findings findings = tusk_host_inspect(&host_frame);
    return {.verdict = static_cast<Inspection::Verdict>(findings.verdict),
            .ip_end = findings.ip_end,
            .last_type = findings.last_type,
            .is_too_long = findings.is_too_long != 0,
            .may_be_tunnel = findings.may_be_tunnel != 0,
            .tunnel = static_cast<Tunnel>(findings.tunnel)};
}

}  // namespace tusk
