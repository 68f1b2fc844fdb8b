#include "annotate/host_names.h"

#include <netdb.h>
#include <netinet/in.h>

#include <condition_variable>
#include <cstring>
#include <deque>
#include <map>
#include <mutex>
#include <thread>

namespace tusk {
namespace {

constexpr int resolver_threads = 4;
constexpr size_t max_questions = 256;
constexpr size_t max_cached_names = 4096;
constexpr Duration name_lifetime = std::chrono::minutes(10);

template <typename SocketAddress>
std::string name_for(const SocketAddress& address) {
    char name[NI_MAXHOST];
    return ::getnameinfo(reinterpret_cast<const sockaddr*>(&address), sizeof address, name,
                         sizeof name, nullptr, 0, NI_NAMEREQD) == 0
               ? name
               : "";
}

}  // namespace

std::string reverse_lookup(const Address& host) {
    sockaddr_in ipv4{.sin_family = AF_INET};
    sockaddr_in6 ipv6{.sin6_family = AF_INET6};
    std::memcpy(&ipv4.sin_addr, host.bytes.data(), sizeof ipv4.sin_addr);
    std::memcpy(&ipv6.sin6_addr, host.bytes.data(), sizeof ipv6.sin6_addr);
    return host.is_ipv6 ? name_for(ipv6) : name_for(ipv4);
}

struct HostNames::Cache {
    struct Entry {
        std::string name;
        Duration expiry{};
    };

    Lookup lookup;
    std::mutex mutex;
    std::condition_variable changed;
    std::map<Address, Entry> entries;
    std::deque<Address> questions;
    size_t unanswered = 0;
    bool is_closed = false;

    void ask(const Address& address, Duration now) {
        const auto known = entries.find(address);
        const bool is_fresh = known != entries.end() && known->second.expiry > now;
        if (!address.is_host() || is_fresh || unanswered >= max_questions) {
            return;
        }
        if (entries.size() >= max_cached_names) {
            entries.erase(std::ranges::min_element(
                entries, {}, [](const auto& entry) { return entry.second.expiry; }));
        }
        entries[address].expiry = now + name_lifetime;
        questions.push_back(address);
        ++unanswered;
    }

    std::string name_of(const Address& address) const {
        const auto known = entries.find(address);
        return known == entries.end() ? "" : known->second.name;
    }

    void answer_until_closed() {
        std::unique_lock lock(mutex);
        const auto has_work = [this] { return is_closed || !questions.empty(); };
        for (changed.wait(lock, has_work); !is_closed; changed.wait(lock, has_work)) {
            const Address address = questions.front();
            questions.pop_front();
            lock.unlock();
            std::string name = lookup(address);
            lock.lock();
            if (const auto known = entries.find(address); known != entries.end()) {
                known->second.name = std::move(name);
            }
            --unanswered;
            changed.notify_all();
        }
    }
};

HostNames::HostNames(Lookup lookup, Duration patience)
    : cache_(std::make_shared<Cache>()), patience_(patience) {
    cache_->lookup = std::move(lookup);
}

HostNames::~HostNames() {
    const std::lock_guard lock(cache_->mutex);
    cache_->is_closed = true;
    cache_->changed.notify_all();
}

void HostNames::start() {
    for (int i = 0; i < resolver_threads; ++i) {
        std::thread([cache = cache_] { cache->answer_until_closed(); }).detach();
    }
}

void HostNames::annotate(Window& window) {
    const Duration now = boot_clock();
    std::unique_lock lock(cache_->mutex);
    for (const Elephant& flow : window.elephants) {
        cache_->ask(flow.key.src, now);
        cache_->ask(flow.key.dst, now);
    }
    cache_->changed.notify_all();
    if (patience_ > Duration::zero()) {
        cache_->changed.wait_for(lock, patience_, [this] { return cache_->unanswered == 0; });
        patience_ -= boot_clock() - now;
    }
    for (Elephant& flow : window.elephants) {
        flow.names.src_host = cache_->name_of(flow.key.src);
        flow.names.dst_host = cache_->name_of(flow.key.dst);
    }
}

}  // namespace tusk
