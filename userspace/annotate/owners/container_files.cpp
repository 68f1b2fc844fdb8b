#include "annotate/owners/container_files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <nlohmann/json.hpp>
#include "annotate/owners/cgroup_names.h"
#include "base/descriptor.h"
#include "base/text.h"

namespace tusk {
namespace {

using Path = std::filesystem::path;
using Document = nlohmann::json;

constexpr size_t largest_file = 16 << 20;
constexpr size_t longest_name = 253;  // that Kubernetes allows
constexpr const char* containerd_tasks[] = {"run/containerd/io.containerd.runtime.v2.task",
                                            "run/k3s/containerd/io.containerd.runtime.v2.task"};

struct Search {
    std::string id;
    Path root;
    Path user_data;  // empty unless it may be rootless
};

// Empty unless it is a plain file that can be read: a user may have put anything in its place.
std::string read_file(const Path& path) {
    struct stat status {};
    if (::lstat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) {
        return "";
    }
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC));
    std::string text;
    char block[16384];
    for (ssize_t size = 0;
         text.size() < largest_file && (size = ::read(file.get(), block, sizeof block)) > 0;) {
        text.append(block, size);
    }
    return text;
}

Document read_json(const Path& path) {
    return Document::parse(read_file(path), nullptr, false);
}

std::vector<Path> entries_of(const Path& directory) {
    std::vector<Path> entries;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(directory, error), end; !error && entry != end;
         entry.increment(error)) {
        entries.push_back(entry->path());
    }
    return entries;
}

const Document& member(const Document& object, const char* name) {
    static const Document absent;
    const auto found = object.find(name);
    return found == object.end() ? absent : *found;
}

std::string name_in(const Document& value) {
    return value.is_string() ? value.get_ref<const std::string&>().substr(0, longest_name) : "";
}

// CRI-O and cri-dockerd call a container k8s_NAME_POD_NAMESPACE_UID_ATTEMPT.
ContainerNames from_runtime_name(std::string_view name) {
    const std::vector<std::string_view> parts = split(name, '_');
    return parts.size() == 6 && parts[0] == "k8s"
               ? ContainerNames{std::string(parts[1]), std::string(parts[2]), std::string(parts[3])}
               : ContainerNames{std::string(name)};
}

// Links named POD_NAMESPACE_NAME-ID.log. A name that is too long loses the end of its id.
ContainerNames from_kubelet(const Search& search) {
    constexpr size_t least_digits = 12;
    for (const Path& link : entries_of(search.root / "var/log/containers")) {
        const std::string stem = link.stem();
        const size_t dash = stem.rfind('-');
        if (dash != std::string::npos && stem.size() - dash > least_digits &&
            search.id.starts_with(stem.substr(dash + 1))) {
            if (const auto parts = split(std::string_view(stem).substr(0, dash), '_');
                parts.size() == 3) {
                return {std::string(parts[2]), std::string(parts[0]), std::string(parts[1])};
            }
        }
    }
    return {};
}

ContainerNames from_containerd(const Search& search) {
    for (const char* tasks : containerd_tasks) {
        for (const Path& space : entries_of(search.root / tasks)) {
            const Document bundle = read_json(space / search.id / "config.json");
            const auto annotation = [&](const char* name) {
                return name_in(member(member(bundle, "annotations"), name));
            };
            if (const std::string pod = annotation("io.kubernetes.cri.sandbox-name");
                !pod.empty()) {
                return {annotation("io.kubernetes.cri.container-name"), pod,
                        annotation("io.kubernetes.cri.sandbox-namespace")};
            }
            if (const std::string name = annotation("nerdctl/name"); !name.empty()) {
                return {name};
            }
        }
    }
    return {};
}

ContainerNames from_docker(const Search& search) {
    const Path moved =
        name_in(member(read_json(search.root / "etc/docker/daemon.json"), "data-root"));
    std::vector<Path> roots{search.root /
                            (moved.empty() ? "var/lib/docker" : moved.relative_path())};
    if (!search.user_data.empty()) {
        roots.push_back(search.user_data / "docker");
    }
    for (const Path& data : roots) {
        const std::string name =
            name_in(member(read_json(data / "containers" / search.id / "config.v2.json"), "Name"));
        if (name.starts_with('/')) {
            return from_runtime_name(name.substr(1));
        }
    }
    return {};
}

ContainerNames from_list(const Path& file, const std::string& id) {
    const Document list = read_json(file);
    for (size_t i = 0; list.is_array() && i < list.size(); ++i) {
        const Document& names = member(list[i], "names");
        if (name_in(member(list[i], "id")) == id && names.is_array() && !names.empty()) {
            return from_runtime_name(name_in(names.front()));
        }
    }
    return {};
}

// Podman's and CRI-O's lists, under a directory that is named after the storage driver.
ContainerNames from_storage(const Search& search) {
    std::vector<Path> roots{search.root / "var/lib", search.root / "run"};
    if (!search.user_data.empty()) {
        roots.push_back(search.user_data);
    }
    for (const Path& root : roots) {
        for (const Path& directory : entries_of(root / "containers/storage")) {
            for (const char* file : {"containers.json", "volatile-containers.json"}) {
                if (ContainerNames names = from_list(directory / file, search.id);
                    !names.name.empty()) {
                    return names;
                }
            }
        }
    }
    return {};
}

// Their monitor's command line, which unlike the lists anyone may read. Anyone can also start a
// process with such a command line, so only root's may name a container of root's.
ContainerNames from_conmon(const Search& search) {
    for (const Path& process : entries_of(search.root / "proc")) {
        if (read_file(process / "comm") != "conmon\n") {
            continue;
        }
        const std::string line = read_file(process / "cmdline");
        const std::vector<std::string_view> words = split(line, '\0');
        const auto value_of = [&](std::string_view flag) {
            const auto found = std::ranges::find(words, flag);
            return words.end() - found > 1 ? found[1] : "";
        };
        struct stat status {};
        if (value_of("-c") == search.id && ::stat(process.c_str(), &status) == 0 &&
            (status.st_uid == 0 || status.st_uid == ::geteuid() || !search.user_data.empty())) {
            return from_runtime_name(value_of("-n").substr(0, longest_name));
        }
    }
    return {};
}

}  // namespace

std::optional<ContainerNames> find_container_names(const std::string& cgroup, const Path& home,
                                                   const Path& root) {
    const std::string id = container_id_in(cgroup);
    if (id.empty()) {
        // `ctr` puts a container under /NAMESPACE/NAME.
        const Path path = Path(cgroup).relative_path();
        return std::ranges::count(cgroup, '/') == 2 &&
                       !read_file(root / containerd_tasks[0] / path / "config.json").empty()
                   ? std::optional(ContainerNames{path.filename()})
                   : std::nullopt;
    }
    const Search search{id, root,
                        home.empty() ? Path() : root / home.relative_path() / ".local/share"};
    for (const auto find :
         {from_kubelet, from_containerd, from_docker, from_storage, from_conmon}) {
        if (const ContainerNames names = find(search); names != ContainerNames()) {
            return names;
        }
    }
    return std::nullopt;
}

}  // namespace tusk
