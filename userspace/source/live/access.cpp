#include "source/live/access.h"

#include <bpf/bpf.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>

#include "base/descriptor.h"
#include "base/error.h"
#include "source/live/bpf_link.h"
#include "source/live/capabilities.h"

namespace tusk {
namespace {

constexpr KernelVersion oldest_kernel(6, 1);

// Loads a tc program that does nothing. Capabilities alone do not tell: in a user namespace all
// of them seem to be held. Returns an errno, or 0.
int try_loading_bpf() {
    const std::array<bpf_insn, 2> return_zero{
        {{.code = BPF_ALU64 | BPF_MOV | BPF_K}, {.code = BPF_JMP | BPF_EXIT}}};
    const int result = bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, nullptr, "Dual MIT/GPL",
                                     return_zero.data(), return_zero.size(), nullptr);
    return Descriptor(result) ? 0 : -result;
}

// CAP_SYS_ADMIN includes CAP_BPF, and containers often get only the former.
int bpf_capability() {
    return !holds_capability(CAP_BPF) && holds_capability(CAP_SYS_ADMIN) ? CAP_SYS_ADMIN : CAP_BPF;
}

// "CAP_BPF and CAP_NET_ADMIN are missing", or empty.
std::string missing_for_bpf() {
    const bool lacks_bpf = !holds_capability(bpf_capability());
    const bool lacks_net_admin = !holds_capability(CAP_NET_ADMIN);
    if (lacks_bpf && lacks_net_admin) {
        return "CAP_BPF and CAP_NET_ADMIN are missing";
    }
    if (lacks_bpf || lacks_net_admin) {
        return capability_name(lacks_bpf ? CAP_BPF : CAP_NET_ADMIN) + " is missing";
    }
    return "";
}

std::string refusal_despite_capabilities(int code) {
    const char* suspects = code == EPERM || code == EACCES
                               ? ", as in a user namespace or under a seccomp or security policy"
                               : "";
    return std::string(SystemError("the kernel refuses", code).what()) + suspects;
}

std::string tracepoint_obstacle(const MeterConfig& config) {
    if (config.trajectory) {
        return "trajectory sampling hashes payload, which the tracepoint cannot reach";
    }
    if (!may_trace()) {
        return "the tracepoint needs CAP_PERFMON";
    }
    if (::access("/sys/kernel/btf/vmlinux", R_OK) != 0) {
        return "the tracepoint needs the kernel's BTF, /sys/kernel/btf/vmlinux";
    }
    return "";
}

}  // namespace

bool may_trace() {
    return holds_capability(CAP_PERFMON) || holds_capability(CAP_SYS_ADMIN);
}

std::string bpf_obstacle() {
    if (const std::string missing = missing_for_bpf(); !missing.empty()) {
        return fmt::format("{}; run as root, or grant with: {}", missing,
                           grant_command(std::array{CAP_BPF, CAP_NET_ADMIN, CAP_PERFMON}));
    }
    const int code = try_loading_bpf();
    return code == 0 ? ""
                     : refusal_despite_capabilities(code) +
                           "; CAP_BPF and CAP_NET_ADMIN must be granted by the host";
}

std::string packet_socket_obstacle() {
    if (!holds_capability(CAP_NET_RAW)) {
        return "CAP_NET_RAW is missing; run as root, or grant with: " +
               grant_command(std::array{CAP_NET_RAW});
    }
    const Descriptor socket(::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0));
    return socket ? "" : refusal_despite_capabilities(errno);
}

std::string old_kernel_obstacle() {
    const RunningKernel kernel = running_kernel();
    if (kernel.version >= oldest_kernel) {
        return "";
    }
    return fmt::format("Linux {} is too old: the programs are made for {}.{} and later",
                       kernel.release, oldest_kernel.first, oldest_kernel.second);
}

Means kernel_means(const MeterConfig& config) {
    return {.kernel = running_kernel().version,
            .has_tcx = kernel_has_tcx(),
            .tracepoint_obstacle = tracepoint_obstacle(config)};
}

std::vector<int> capabilities_for_following(Engine engine, bool has_globs) {
    if (engine == Engine::socket) {
        return {CAP_NET_RAW};
    }
    std::vector<int> needed{bpf_capability(), CAP_NET_ADMIN};
    // Only a glob brings new sources, whose programs should be as good as the first ones.
    if (has_globs) {
        needed.push_back(CAP_PERFMON);
    }
    return needed;
}

}  // namespace tusk
