// Containers' names from the files that their runtimes keep. docs/owners.md lists them.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace tusk {

struct ContainerNames {
    std::string name;
    std::string pod;
    std::string pod_namespace;

    bool operator==(const ContainerNames&) const = default;
};

// Of the container that has this cgroup. `home` is that of the user whose slice it is in, for a
// rootless one. `root` is put before every path. Empty if no file that may be read names it.
std::optional<ContainerNames> find_container_names(const std::string& cgroup,
                                                   const std::filesystem::path& home,
                                                   const std::filesystem::path& root = "/");

}  // namespace tusk
