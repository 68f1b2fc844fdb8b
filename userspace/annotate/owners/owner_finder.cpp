#include "annotate/owners/owner_finder.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <algorithm>
#include <bit>
#include <fstream>
#include <utility>
#include "base/error.h"
#include "base/log.h"
#include "base/losses.h"
#include "source/live/access.h"

namespace tusk {
namespace {

using namespace std::chrono_literals;

constexpr Duration drain_period = 100ms;
constexpr Duration survey_period = 500ms;
constexpr Duration listing_period = 1min;  // with the hook, to mend what lost events have left
constexpr double negligible_share = 0.002;
constexpr Duration longest_wait = 50ms;
constexpr Duration longest_retention = 1h;
constexpr Duration sweep_slack = 20ms;
constexpr double large_flow_bytes = 20'000;
constexpr size_t most_known_networks = 10'000;

bool may_have_socket(const FlowKey& key) {
    return key.has_ports() && key.proto != IPPROTO_SCTP;
}

// On the boot clock, which the wall clock is `offset` ahead of.
TimeSpan span_of(const Elephant& flow, const Window& window, Duration offset) {
    const auto steady = [offset](WallTime time) { return time.time_since_epoch() - offset; };
    return {steady(std::max(window.start, flow.began)) - 1ms,
            steady(flow.ended == WallTime() ? window.end : flow.ended) + sweep_slack};
}

bool is_forwarding() {
    int ipv4 = 0;
    int ipv6 = 0;
    std::ifstream("/proc/sys/net/ipv4/ip_forward") >> ipv4;
    std::ifstream("/proc/sys/net/ipv6/conf/all/forwarding") >> ipv6;
    return ipv4 + ipv6 > 0;
}

}  // namespace

OwnerFinder::OwnerFinder(Duration interval, uint64_t memory)
    : patience_(interval > 0s ? std::min(interval / 10, longest_wait) : longest_wait),
      retention_(interval > 0s ? interval + 2s : longest_retention),
      wake_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)),
      sockets_(retention_),
      conntrack_(retention_) {
    if (!wake_) {
        throw SystemError("cannot make an eventfd");
    }
    if (!bpf_obstacle().empty() || !may_trace()) {
        return;
    }
    try {
        const uint64_t ring =
            std::clamp<uint64_t>(std::bit_floor(memory / 16), ::getpagesize(), 4 << 20);
        hook_ = std::make_unique<OwnerHook>(static_cast<uint32_t>(ring), listener());
        count_loss("owners", "sockets", 0);
    } catch (const Error& error) {
        log_warning(std::string("short-lived processes will not be named: ") + error.what());
    }
}

OwnerHook::Listener OwnerFinder::listener() {
    return {
        [this](const Socket& socket, Duration time) {
            workloads_.note_user(socket.holder.value_or(Holder()).uid);
            sockets_.open(socket, time);
        },
        [this](const Socket& socket, Duration time) {
            note_user_and_network(socket);
            sockets_.close(socket, time);
        },
        [this](uint64_t id, const std::string& path) { workloads_.note_cgroup(id, path); },
        [this](const Socket& socket, const TcpSample& last) { tcp_.note_closing(socket, last); }};
}

void OwnerFinder::note_user_and_network(const Socket& socket) {
    if (socket.holder) {
        workloads_.note_user(socket.holder->uid);
    }
    has_new_network_ = known_networks_.insert(socket.network).second || has_new_network_;
}

void OwnerFinder::start() {
    worker_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
}

void OwnerFinder::wake() const {
    ::eventfd_write(wake_.get(), 1);
}

SocketMatches OwnerFinder::find(const Place& place, const FlowKey& key, const TimeSpan& when,
                                bool is_large) {
    if (!may_have_socket(key)) {
        return {};
    }
    if (hook_) {
        hook_->drain();
    }
    return locator_.find(sockets_, place, key, when, [&](const SocketKey& end) {
        return conntrack_.translate(end, when, is_large);
    });
}

OwnerNames OwnerFinder::names_of(const Place& place, const FlowDelta& flow, const TimeSpan& when) {
    const std::lock_guard lock(mutex_);
    // The last packet may have come while the sweep was under way.
    const SocketMatches matches = find(place, flow.key, {when.from, when.to + sweep_slack},
                                       flow.weighted_bytes >= large_flow_bytes);
    OwnerNames names = workloads_.names_of(matches.holders);
    names.may_change = may_have_socket(flow.key) && (names.may_change || !matches.is_connection);
    unsure_bytes_ += names.may_change ? flow.weighted_bytes : 0;
    return names;
}

// Returns whether a listing could tell more: only a connection that has been closed is settled.
bool OwnerFinder::name_elephants(Window& window) {
    const Duration offset = present_moment().wall_offset();
    bool may_change = false;
    in_use_.clear();
    for (Elephant& flow : window.elephants) {
        const SocketMatches matches =
            find(flow.place, flow.key, span_of(flow, window, offset), true);
        flow.owner = workloads_.owner_of(matches.holders);
        in_use_.insert(matches.open_ids.begin(), matches.open_ids.end());
        may_change |= may_have_socket(flow.key) && !matches.is_connection;
    }
    return may_change || !in_use_.empty();
}

std::optional<TcpSample> OwnerFinder::sample(const Socket& socket) {
    if (hook_) {
        return hook_->sample(socket);
    }
    return socket.network == Surveyor::own_network ? sock_diag_.sample(socket.key) : std::nullopt;
}

std::optional<TcpEnd> OwnerFinder::tcp_end_of(Place place, const FlowKey& key,
                                              const TimeSpan& when) {
    // Over loopback both ends are here, and the sender knows more.
    place.direction = locator_.is_own(key.src) ? Direction::egress : place.direction;
    const SocketMatches matches = find(place, key, when, true);
    if (!matches.connection) {
        return std::nullopt;
    }
    return TcpEnd{*matches.connection,
                  (place.direction == Direction::ingress) == matches.is_far_end,
                  !matches.open_ids.empty()};
}

void OwnerFinder::diagnose_elephants(Window& window) {
    const Duration offset = present_moment().wall_offset();
    awaiting_list_.clear();
    for (Elephant& flow : window.elephants) {
        if (flow.key.proto != IPPROTO_TCP) {
            continue;
        }
        const TimeSpan when = span_of(flow, window, offset);
        if (const std::optional<TcpEnd> end = tcp_end_of(flow.place, flow.key, when)) {
            flow.tcp = tcp_.health_of(flow, *end, when.from);
        } else if (answered_ != requests_) {
            awaiting_list_.emplace_back(flow.place, flow.key);
        }
    }
    tcp_.end_window(window.end.time_since_epoch() - offset);
}

void OwnerFinder::annotate(Window& window) {
    std::unique_lock lock(mutex_);
    const double unsure = std::exchange(unsure_bytes_, 0);
    wants_list_ = name_elephants(window) ||
                  unsure > negligible_share * static_cast<double>(window.totals.bytes);
    if (window.totals.packets > 0) {
        ++requests_;
        wake();
        answered_changed_.wait_for(lock, patience_, [this] { return answered_ == requests_; });
        name_elephants(window);
    }
    diagnose_elephants(window);
}

void OwnerFinder::work(const std::stop_token& stop) {
    const std::stop_callback on_stop(stop, [this] { wake(); });
    CpuAllowance for_listing(hook_ ? 0.015 : 0.004, hook_ ? 300ms : 500ms);
    // A container can come and go while a long listing is being paid for.
    CpuAllowance for_mapping(0.005, 300ms);
    for (; !stop.stop_requested(); await_news()) {
        std::unique_lock lock(mutex_);
        const Duration now = boot_clock();
        if (hook_) {
            hook_->drain();
            const uint64_t lost = hook_->lost_events();
            count_loss("owners", "sockets", lost - std::exchange(lost_events_, lost));
        }
        sockets_.forget_closed(now);
        const uint64_t requests = requests_;
        const bool is_asked = requests != answered_;
        const bool wants_list =
            (is_asked && wants_list_) || now - listed_ >= (hook_ ? listing_period : survey_period);
        const bool lists = wants_list && for_listing.permits(now, is_asked);
        if (lists || ((is_asked || has_new_network_) && for_mapping.permits(now, true))) {
            has_new_network_ = false;
            lock.unlock();
            const Duration before = read_clock(CLOCK_THREAD_CPUTIME_ID);
            survey(lists);
            (lists ? for_listing : for_mapping).spend(read_clock(CLOCK_THREAD_CPUTIME_ID) - before);
        } else {
            lock.unlock();
        }
        name_workloads();
        lock.lock();
        answered_ = requests;
        answered_changed_.notify_all();
    }
}

void OwnerFinder::survey(bool with_sockets) {
    try {
        const Downlinks downlinks = map_namespaces();
        if (with_sockets) {
            list_sockets(downlinks);
        }
    } catch (const Error& error) {
        if (!std::exchange(has_warned_, true)) {
            log_warning(std::string("owners may be missing: ") + error.what());
        }
    }
}

void OwnerFinder::await_news() const {
    pollfd sources[] = {{wake_.get(), POLLIN}, {hook_ ? hook_->descriptor() : -1, POLLIN}};
    ::poll(sources, std::size(sources),
           static_cast<int>((hook_ ? drain_period : survey_period) / 1ms));
    eventfd_t count = 0;
    ::eventfd_read(wake_.get(), &count);
}

Downlinks OwnerFinder::map_namespaces() {
    Downlinks downlinks = list_downlinks();
    // Listing routes is dear on a router, and matters only where there are neighbours.
    if (!downlinks.empty() &&
        (downlinks.size() != neighbours_at_uplinks_ || boot_clock() >= uplinks_due_)) {
        uplinks_ = list_uplinks();
        neighbours_at_uplinks_ = downlinks.size();
        uplinks_due_ = boot_clock() + 1min;
    }
    HostTopology next{.own = hook_ ? hook_->own_network() : Surveyor::own_network,
                      .own_addresses = list_addresses(std::nullopt),
                      .uplinks = uplinks_,
                      .made = boot_clock(),
                      .tracks_connections = Conntrack::is_in_use(),
                      .forwards = is_forwarding()};
    for (const auto& [id, interfaces] : downlinks) {
        if (const auto network = hook_ ? hook_->network_of(id) : Surveyor::network_of(id)) {
            next.neighbours[*network] = {interfaces, list_addresses(id), next.made};
        }
    }
    const std::lock_guard lock(mutex_);
    // A container that has ended stays for as long as its sockets are remembered.
    const HostTopology& last = locator_.topology();
    for (auto [network, neighbour] : last.neighbours) {
        neighbour.seen = neighbour.seen == last.made ? next.made - 1ns : neighbour.seen;
        if (next.made - neighbour.seen < retention_) {
            next.neighbours.emplace(network, neighbour);
        }
    }
    locator_.set_topology(std::move(next));
    if (known_networks_.size() > most_known_networks) {
        known_networks_.clear();
    }
    return downlinks;
}

void OwnerFinder::list_sockets(const Downlinks& downlinks) {
    std::unique_lock lock(mutex_);
    const std::set<uint64_t> in_use = std::exchange(in_use_, {});
    lock.unlock();
    const Duration previous = std::exchange(listed_, boot_clock());
    std::vector<Socket> listing =
        hook_ ? hook_->list(listed_sockets_) : surveyor_.list(downlinks, in_use);
    std::ranges::sort(listing, {}, [](const Socket& socket) {
        return std::pair(socket.id, socket.holder.value_or(Holder()).pid);
    });
    listed_sockets_ = listing.size();
    const TimeSpan made{listed_, boot_clock()};
    lock.lock();
    if (hook_) {
        hook_->drain();
    }
    for (const auto& [id, path] : surveyor_.cgroups()) {
        workloads_.note_cgroup(id, path);
    }
    for (const Socket& socket : listing) {
        workloads_.note_user(socket.holder.value_or(Holder()).uid);
    }
    if (previous == 0s) {
        tcp_.prime(listing);
    }
    // With the hook, only a connection that was accepted is new here, and its packets came first.
    sockets_.reconcile(listing, made, hook_ ? 0s : previous);
    // This listing came too late for their window. The next can count from here.
    for (const auto& [place, key] : std::exchange(awaiting_list_, {})) {
        if (const std::optional<TcpEnd> end = tcp_end_of(place, key, made)) {
            tcp_.prime({&end->socket, 1});
        }
    }
    if (workloads_.forget_unused(sockets_) && hook_) {
        hook_->resend_cgroups();
    }
}

void OwnerFinder::name_workloads() {
    std::unique_lock lock(mutex_);
    Workloads::Lookups lookups = workloads_.take_questions(boot_clock());
    lock.unlock();
    lookups.answer();
    lock.lock();
    workloads_.take_answers(lookups);
}

}  // namespace tusk
