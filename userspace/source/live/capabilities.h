#pragma once

#include <linux/capability.h>

#include <span>
#include <string>

namespace tusk {

bool holds_capability(int capability);

// "CAP_BPF"
std::string capability_name(int capability);

// "sudo setcap cap_bpf,cap_net_admin+ep /usr/bin/tusk"
std::string grant_command(std::span<const int> capabilities);

// Whether files could still be made and removed in the directory with no capability at all.
bool is_writable_without_capabilities(const std::string& directory);

// Gives up all others for good. Capabilities belong to a thread and are copied to those it starts,
// so this must come before the second thread.
void keep_only_capabilities(std::span<const int> kept);

}  // namespace tusk
