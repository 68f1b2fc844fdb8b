#include "annotate/owners/owner_hook.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <algorithm>
#include <cstring>
#include "annotate/owners/processes.h"
#include "base/descriptor.h"
#include "base/error.h"
#include "bpf/socket_event.h"
#include "source/datapath/loading.h"
#include "source/live/network_cookie.h"
#include "tusk_sockets.skel.h"

namespace tusk {
namespace {

Descriptor open_root_cgroup() {
    for (const char* path : cgroup_roots) {
        Descriptor directory(::open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
        if (struct statfs status{}; directory && ::fstatfs(directory.get(), &status) == 0 &&
                                    status.f_type == CGROUP2_SUPER_MAGIC) {
            return directory;
        }
    }
    throw Error("no cgroups of version 2 are mounted under /sys/fs/cgroup");
}

uint32_t own_pid_namespace() {
    constexpr ino_t of_the_host = 0xeffffffc;  // PROC_PID_INIT_INO
    struct stat status {};
    return ::stat("/proc/self/ns/pid", &status) != 0 || status.st_ino == of_the_host
               ? 0
               : static_cast<uint32_t>(status.st_ino);
}

Socket socket_in(const tusk_socket_event& event) {
    Socket socket{socket_key(event.proto, event.is_ipv6 != 0, event.local, event.local_port,
                             event.remote, event.remote_port),
                  event.id, event.network, event.is_ipv6_only != 0};
    if (const tusk_holder& from = event.holder; from.cgroup != 0) {
        Holder& holder = socket.holder.emplace(Holder{from.pid, from.uid, from.cgroup});
        std::copy_n(from.command, ::strnlen(from.command, sizeof from.command - 1),
                    holder.command.begin());
    }
    return socket;
}

TcpSample sample_in(const tusk_tcp_figures& figures, Duration time) {
    static const Duration jiffy = [] {
        timespec tick{};
        ::clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
        return Duration(tick.tv_nsec);
    }();
    return {.time = time,
            .bytes_acked = figures.bytes_acked,
            .bytes_received = figures.bytes_received,
            .rtt_us = figures.rtt_us,
            .min_rtt_us = figures.min_rtt_us,
            .retransmits = figures.retransmits,
            .out_of_order = figures.out_of_order,
            .unsent = figures.unsent,
            .unread = figures.unread,
            .is_app_limited = figures.is_app_limited != 0,
            .sending = figures.jiffies[0] * jiffy,
            .receiver_limited = figures.jiffies[1] * jiffy,
            .buffer_limited = figures.jiffies[2] * jiffy};
}

// What the program returns, or null if it cannot be run.
std::optional<uint32_t> run_with(const bpf_program* program, uint64_t argument) {
    bpf_test_run_opts run;
    std::memset(&run, 0, sizeof run);  // libbpf checks the padding too
    run.sz = sizeof run;
    run.ctx_in = &argument;
    run.ctx_size_in = sizeof argument;
    return bpf_prog_test_run_opts(bpf_program__fd(program), &run) == 0 ? std::optional(run.retval)
                                                                       : std::nullopt;
}

std::string text_of(const tusk_cgroup_path& path) {
    std::string text;
    for (size_t level = std::min<size_t>(path.levels, TUSK_CGROUP_LEVELS); level-- > 0;) {
        text.append("/").append(path.names[level],
                                ::strnlen(path.names[level], TUSK_CGROUP_NAME_BYTES));
    }
    return text.empty() ? "/" : text;
}

}  // namespace

OwnerHook::OwnerHook(uint32_t ring_bytes, Listener listener)
    : listener_(std::move(listener)),
      own_network_(static_cast<NetworkId>(network_cookie())),
      skeleton_(nullptr, tusk_sockets::destroy),
      ring_(nullptr, ring_buffer__free) {
    const Descriptor cgroup = open_root_cgroup();
    quieten_libbpf();
    skeleton_.reset(tusk_sockets::open());
    check_loading(skeleton_ ? 0 : -errno, "open the owner hook");
    skeleton_->bss->own_pid_namespace = own_pid_namespace();
    skeleton_->bss->urgent_bytes = ring_bytes / 4;
    bpf_map__set_max_entries(skeleton_->maps.tusk_socket_ring, ring_bytes);
    check_loading(tusk_sockets::load(skeleton_.get()), "load the owner hook");

    const auto on_record = [](void* self, void* data, size_t size) {
        static_cast<OwnerHook*>(self)->receive({static_cast<std::byte*>(data), size});
        return 0;
    };
    ring_.reset(ring_buffer__new(descriptor(), on_record, this, nullptr));
    check_loading(ring_ ? 0 : -errno, "map the owner hook's ring");

    const auto keep = [](bpf_link*& kept, bpf_link* link) {
        check_loading(link != nullptr ? 0 : -errno, "attach the owner hook");
        kept = link;
    };
    auto& links = skeleton_->links;
    const auto& programs = skeleton_->progs;
    // This one first, so that no socket is seen to open and not to close.
    keep(links.tusk_closed, bpf_program__attach_cgroup(programs.tusk_closed, cgroup.get()));
    keep(links.tusk_created, bpf_program__attach_cgroup(programs.tusk_created, cgroup.get()));
    keep(links.tusk_holders, bpf_program__attach_iter(programs.tusk_holders, nullptr));
}

OwnerHook::~OwnerHook() = default;

int OwnerHook::descriptor() const {
    return bpf_map__fd(skeleton_->maps.tusk_socket_ring);
}

void OwnerHook::drain() {
    ring_buffer__consume(ring_.get());
}

uint64_t OwnerHook::lost_events() const {
    return __atomic_load_n(&skeleton_->bss->lost_events, __ATOMIC_RELAXED);
}

void OwnerHook::resend_cgroups() {
    std::ranges::fill(skeleton_->bss->told_cgroups, 0);
}

void OwnerHook::receive(std::span<const std::byte> record) const {
    if (record.size() == sizeof(tusk_cgroup_path)) {
        const auto& path = *reinterpret_cast<const tusk_cgroup_path*>(record.data());
        return listener_.cgroup(path.id, text_of(path));
    }
    const auto& event = *reinterpret_cast<const tusk_socket_event*>(record.data());
    if (record.size() == sizeof(tusk_tcp_report)) {
        const auto& report = *reinterpret_cast<const tusk_tcp_report*>(record.data());
        listener_.last_sample(socket_in(event), sample_in(report.figures, Duration(event.time)));
    }
    (event.news == TUSK_SOCKET_OPENED ? listener_.opened : listener_.closed)(socket_in(event),
                                                                             Duration(event.time));
}

std::vector<Socket> OwnerHook::list(size_t expected) const {
    const Descriptor iterator(bpf_iter_create(bpf_link__fd(skeleton_->links.tusk_holders)));
    if (!iterator) {
        throw SystemError("cannot list sockets");
    }
    std::vector<Socket> sockets;
    sockets.reserve(expected + expected / 8);
    std::vector<tusk_socket_event> events(256);
    for (;;) {
        const ssize_t size =
            ::read(iterator.get(), events.data(), events.size() * sizeof events[0]);
        if (size == 0) {
            return sockets;
        }
        if (size < 0 && errno != EAGAIN && errno != EINTR) {
            throw SystemError("cannot list sockets");
        }
        for (size_t i = 0; size > 0 && i < size / sizeof events[0]; ++i) {
            sockets.push_back(socket_in(events[i]));
        }
    }
}

std::optional<NetworkId> OwnerHook::network_of(int32_t id) const {
    const std::optional<uint32_t> network = run_with(skeleton_->progs.tusk_network, id);
    return network == 0U ? std::nullopt : network;
}

std::optional<TcpSample> OwnerHook::sample(const Socket& socket) {
    const tusk_tcp_report& found = skeleton_->bss->asked;
    if (!run_with(skeleton_->progs.tusk_tcp_asked, socket.id) ||
        socket_in(found.socket).key != socket.key) {
        return std::nullopt;
    }
    return sample_in(found.figures, boot_clock());
}

}  // namespace tusk
