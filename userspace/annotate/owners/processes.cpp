#include "annotate/owners/processes.h"

#include <dirent.h>
#include <fmt/core.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <memory>

#include "base/text.h"

namespace tusk {
namespace {

constexpr size_t max_cgroups = 10'000;

// Calls `visit(descriptor of the directory, entry)` until it returns false. A directory that may
// not be read, or has gone, is empty.
template <typename Visit>
void visit_directory(const std::string& path, Visit visit) {
    const std::unique_ptr<DIR, int (*)(DIR*)> directory(::opendir(path.c_str()), ::closedir);
    while (const dirent* entry = directory ? ::readdir(directory.get()) : nullptr) {
        if (entry->d_name[0] != '.' && !visit(::dirfd(directory.get()), *entry)) {
            return;
        }
    }
}

// 0 if there is none.
uint64_t leading_number(std::string_view text) {
    uint64_t number = 0;
    std::from_chars(text.begin(), text.end(), number);
    return number;
}

// 0 for any other kind of file. The link is read, never followed: it may lead to a dead server.
uint64_t socket_inode(int directory, const char* name) {
    constexpr std::string_view prefix = "socket:[";
    char target[32];
    const ssize_t length = ::readlinkat(directory, name, target, sizeof target);
    const std::string_view text(target, static_cast<size_t>(std::max<ssize_t>(length, 0)));
    return text.starts_with(prefix) ? leading_number(text.substr(prefix.size())) : 0;
}

std::string process_file(uint32_t pid, std::string_view name) {
    std::ifstream file(fmt::format("/proc/{}/{}", pid, name));
    std::string text;
    std::getline(file, text, '\0');
    return text;
}

// Version 2 has the last word, unless only version 1 is in use.
std::string cgroup_path(std::string_view memberships) {
    std::string_view path;
    for (const std::string_view line : split(memberships, '\n')) {
        const size_t start = line.find(":/");
        const bool counts = line.starts_with("0::") || line.find(":name=systemd:") != line.npos;
        if (counts && start != line.npos && (path.empty() || line.substr(start) != ":/")) {
            path = line.substr(start + 1);
        }
    }
    return std::string(path);
}

void add_cgroups(const std::string& root, const std::string& path,
                 std::map<uint64_t, std::string>& cgroups) {
    visit_directory(root + path, [&](int, const dirent& entry) {
        if (entry.d_type == DT_DIR) {
            add_cgroups(root, cgroups[entry.d_ino] = path + "/" + entry.d_name, cgroups);
        }
        return cgroups.size() < max_cgroups;
    });
}

}  // namespace

std::vector<uint32_t> list_processes() {
    std::vector<uint32_t> pids;
    visit_directory("/proc", [&](int, const dirent& entry) {
        if (const uint64_t pid = leading_number(entry.d_name); pid != 0) {
            pids.push_back(static_cast<uint32_t>(pid));
        }
        return true;
    });
    std::ranges::sort(pids, std::greater());
    return pids;
}

std::map<uint64_t, uint32_t> find_holders(const std::set<uint64_t>& inodes,
                                          const std::vector<uint32_t>& pids, Duration deadline) {
    std::map<uint64_t, uint32_t> holders;
    const auto goes_on = [&] { return holders.size() < inodes.size() && boot_clock() < deadline; };
    for (auto pid = pids.begin(); pid != pids.end() && goes_on(); ++pid) {
        visit_directory(fmt::format("/proc/{}/fd", *pid), [&](int directory, const dirent& entry) {
            if (const uint64_t inode = socket_inode(directory, entry.d_name);
                inodes.contains(inode)) {
                holders.emplace(inode, *pid);
            }
            return goes_on();
        });
    }
    return holders;
}

std::optional<Process> describe_process(uint32_t pid) {
    const std::string name = process_file(pid, "comm");
    // The directory belongs to the process's effective user.
    struct stat directory {};
    if (name.empty() || ::stat(fmt::format("/proc/{}", pid).c_str(), &directory) != 0) {
        return std::nullopt;
    }
    return Process{name.substr(0, name.size() - 1), directory.st_uid,
                   cgroup_path(process_file(pid, "cgroup"))};
}

User find_user(uint32_t uid) {
    passwd entry{};
    passwd* found = nullptr;
    char strings[4096];
    ::getpwuid_r(uid, &entry, strings, sizeof strings, &found);
    return found != nullptr ? User{entry.pw_name, entry.pw_dir} : User{std::to_string(uid)};
}

std::map<uint64_t, std::string> list_cgroups() {
    std::map<uint64_t, std::string> cgroups;
    for (const std::string root : cgroup_roots) {
        struct stat top {};
        if (::access((root + "/cgroup.controllers").c_str(), F_OK) == 0 &&
            ::stat(root.c_str(), &top) == 0) {
            cgroups[top.st_ino] = std::string(1, '/');
            add_cgroups(root, "", cgroups);
        }
    }
    return cgroups;
}

}  // namespace tusk
