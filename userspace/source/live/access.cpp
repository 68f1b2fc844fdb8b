#include "source/live/access.h"

#include <bpf/bpf.h>
#include <fmt/core.h>
#include <sys/socket.h>

#include <array>

#include "base/descriptor.h"
#include "base/error.h"
#include "source/live/capabilities.h"

namespace tusk {
namespace {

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

}  // namespace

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

EngineChoice choose_engine(Hook hook) {
    if (hook == Hook::socket) {
        if (const std::string obstacle = packet_socket_obstacle(); !obstacle.empty()) {
            throw Error("cannot open a packet socket: " + obstacle);
        }
        return {Engine::socket};
    }
    const std::string obstacle = bpf_obstacle();
    if (obstacle.empty()) {
        return {Engine::kernel};
    }
    if (hook != Hook::automatic) {
        throw Error(fmt::format("cannot load BPF for --hook {}: {}", name_of(hook), obstacle));
    }
    if (!packet_socket_obstacle().empty()) {
        throw Error(
            "cannot load BPF (nor fall back on the socket hook, which needs CAP_NET_RAW): " +
            obstacle);
    }
    return {Engine::socket, "using the slower socket hook in place of BPF: " + obstacle};
}

std::vector<int> capabilities_for_following(Engine engine, bool has_globs) {
    if (engine == Engine::socket) {
        return {CAP_NET_RAW};
    }
    std::vector<int> needed{bpf_capability(), CAP_NET_ADMIN};
    // Only a glob brings new sources, whose programs should be as fast as the first ones.
    if (has_globs) {
        needed.push_back(CAP_PERFMON);
    }
    return needed;
}

}  // namespace tusk
