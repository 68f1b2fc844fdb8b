// Attachments that are BPF links. None is pinned, so the kernel removes them however tusk ends.
#pragma once

#include <memory>

#include "model/flow_key.h"
#include "source/live/attachment.h"
#include "source/live/link.h"
#include "source/live/watch_options.h"

namespace tusk {

// `hook` is xdp or xdp_generic. Never replaces another program. Throws SystemError.
std::unique_ptr<Attachment> link_xdp(int program, const Link& link, Hook hook);

// Goes before every other tc program and filter. Throws SystemError.
std::unique_ptr<Attachment> link_tcx(int program, const Link& link, Direction direction);

// Linux 6.6 and later have it, and some older ones by backport.
bool kernel_has_tcx();

}  // namespace tusk
