#include "source/live/capabilities.h"

#include <fcntl.h>
#include <sys/capability.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <climits>
#include <memory>

#include "base/error.h"
#include "base/text.h"

namespace tusk {
namespace {

// Owns what libcap returned.
template <typename Object>
auto own_libcap(Object* object) {
    if (object == nullptr) {
        throw SystemError("cannot read capabilities");
    }
    return std::unique_ptr<Object, int (*)(void*)>(object, cap_free);
}

std::string own_path() {
    std::array<char, PATH_MAX> path{};
    const ssize_t length = ::readlink("/proc/self/exe", path.data(), path.size());
    return length > 0 ? std::string(path.data(), length) : "$(command -v tusk)";
}

}  // namespace

bool holds_capability(int capability) {
    cap_flag_value_t value = CAP_CLEAR;
    cap_get_flag(own_libcap(cap_get_proc()).get(), capability, CAP_EFFECTIVE, &value);
    return value == CAP_SET;
}

std::string capability_name(int capability) {
    return uppercase(own_libcap(cap_to_name(capability)).get());
}

std::string grant_command(std::span<const int> capabilities) {
    std::vector<std::string> names;
    for (const int capability : capabilities) {
        names.emplace_back(own_libcap(cap_to_name(capability)).get());
    }
    return "sudo setcap " + joined(names, ",") + "+ep " + own_path();
}

bool is_writable_without_capabilities(const std::string& directory) {
    // The kernel is asked, since ACLs and the directories above have a say.
    const auto held = own_libcap(cap_get_proc());
    const auto lowered = own_libcap(cap_dup(held.get()));
    cap_clear_flag(lowered.get(), CAP_EFFECTIVE);
    if (cap_set_proc(lowered.get()) < 0) {
        throw SystemError("cannot lower capabilities");
    }
    const bool is_writable = ::faccessat(AT_FDCWD, directory.c_str(), W_OK | X_OK, AT_EACCESS) == 0;
    if (cap_set_proc(held.get()) < 0) {
        throw SystemError("cannot restore capabilities");
    }
    return is_writable;
}

void keep_only_capabilities(std::span<const int> kept) {
    const auto state = own_libcap(cap_init());
    for (const int capability : kept) {
        if (holds_capability(capability)) {
            cap_set_flag(state.get(), CAP_PERMITTED, 1, &capability, CAP_SET);
            cap_set_flag(state.get(), CAP_EFFECTIVE, 1, &capability, CAP_SET);
        }
    }
    // Without no_new_privs, root would get everything back by running any program.
    if (::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 || cap_set_proc(state.get()) < 0) {
        throw SystemError("cannot drop capabilities");
    }
}

}  // namespace tusk
