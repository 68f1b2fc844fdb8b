#include "annotate/owners/owner_finder.h"

#include <netinet/in.h>

#include <algorithm>
#include <ctime>
#include <utility>

#include "annotate/owners/survey.h"
#include "base/error.h"
#include "base/log.h"

namespace tusk {
namespace {

constexpr Duration survey_period = std::chrono::milliseconds(500);
constexpr Duration longest_wait = std::chrono::milliseconds(50);
constexpr Duration longest_memory = std::chrono::hours(1);

// The calling thread's share of a core: 0.4%, which may be saved up.
class CpuAllowance {
public:
    // Routine work leaves half of the savings to what a window asks for.
    bool permits(bool is_urgent) {
        const Duration account = boot_clock() / one_part_in - read_clock(CLOCK_THREAD_CPUTIME_ID);
        balance_ = std::min(most_saved, balance_ + account - std::exchange(account_, account));
        return balance_ > (is_urgent ? Duration::zero() : most_saved / 2);
    }

private:
    static constexpr int one_part_in = 250;
    static constexpr Duration most_saved = std::chrono::milliseconds(500);

    Duration account_{};
    Duration balance_ = most_saved;
};

bool may_have_socket(const FlowKey& key) {
    return key.has_ports() && key.proto != IPPROTO_SCTP;
}

}  // namespace

OwnerFinder::OwnerFinder(Duration interval)
    : patience_(interval > Duration::zero() ? std::min(interval / 10, longest_wait) : longest_wait),
      memory_(interval > Duration::zero() ? 2 * (interval + survey_period) : longest_memory) {}

void OwnerFinder::start() {
    worker_ = std::jthread([this](const std::stop_token& stop) { keep_surveying(stop); });
}

void OwnerFinder::annotate(Window& window) {
    const Duration since = boot_clock() - window.length();
    std::set<std::pair<Place, FlowKey>> flows;
    for (const Elephant& flow : window.elephants) {
        if (may_have_socket(flow.key)) {
            flows.emplace(flow.place, flow.key);
        }
    }
    const auto directory = latest_directory(!std::ranges::includes(previous_flows_, flows));
    previous_flows_ = std::move(flows);

    Inodes in_use;
    for (Elephant& flow : window.elephants) {
        const SocketMatches matches = directory->find(flow.place, flow.key, since);
        flow.owner = common_owner(matches);
        for (const KnownSocket* known : matches) {
            in_use.insert(known->socket.inode);
        }
    }
    const std::lock_guard lock(mutex_);
    in_use_ = std::move(in_use);
}

std::shared_ptr<const SocketDirectory> OwnerFinder::latest_directory(bool wants_fresh) {
    std::unique_lock lock(mutex_);
    if (wants_fresh) {
        ++requests_;
        changed_.notify_all();
        changed_.wait_for(lock, patience_, [this] { return answered_ == requests_; });
    }
    return directory_;
}

void OwnerFinder::keep_surveying(const std::stop_token& stop) {
    Surveyor surveyor(memory_);
    CpuAllowance allowance;
    bool has_warned = false;
    std::unique_lock lock(mutex_);
    while (!stop.stop_requested()) {
        const uint64_t requests = requests_;
        if (allowance.permits(requests != answered_)) {
            const Inodes in_use = std::exchange(in_use_, {});
            lock.unlock();
            // Only this thread replaces the directory, so it may read it unlocked.
            auto next = std::make_shared<SocketDirectory>(*directory_);
            try {
                surveyor.survey(*next, in_use);
            } catch (const Error& error) {
                if (!std::exchange(has_warned, true)) {
                    log_warning(std::string("owners may be missing: ") + error.what());
                }
            }
            lock.lock();
            directory_ = std::move(next);
        }
        answered_ = requests;
        changed_.notify_all();
        changed_.wait_for(lock, stop, survey_period, [this] { return requests_ != answered_; });
    }
}

}  // namespace tusk
