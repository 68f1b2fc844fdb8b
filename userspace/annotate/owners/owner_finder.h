#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <set>
#include <thread>
#include "annotate/annotator.h"
#include "annotate/owner_source.h"
#include "annotate/owners/owner_hook.h"
#include "annotate/owners/socket_locator.h"
#include "annotate/owners/survey.h"
#include "annotate/owners/workloads.h"
#include "annotate/tcp/sock_diag.h"
#include "annotate/tcp/tcp_watch.h"
#include "base/descriptor.h"

namespace tusk {

// Gives flows their owners, and what their TCP sockets say of them. The kernel's hook tells it of
// each socket that opens or closes, and a thread of its own lists the open ones for each window.
// Without the hook, that thread searches /proc twice a second. Either is done less often where it
// would cost too much CPU.
class OwnerFinder final : public Annotator, public OwnerSource {
public:
    // `interval` is the windows' length, or 0 if there is only one. `memory` is the meter's, and
    // sizes the hook's ring. Attaches the hook if it may.
    OwnerFinder(Duration interval, uint64_t memory);

    bool has_hook() const { return hook_ != nullptr; }
    void start() override;
    // Waits for a fresh listing: for at most a tenth of the interval, and never more than 50 ms.
    void annotate(Window& window) override;
    OwnerNames names_of(const Place& place, const FlowDelta& flow, const TimeSpan& when) override;

private:
    OwnerHook::Listener listener();
    void note_user_and_network(const Socket& socket);
    SocketMatches find(const Place& place, const FlowKey& key, const TimeSpan& when, bool is_large);
    bool name_elephants(Window& window);
    std::optional<TcpEnd> tcp_end_of(Place place, const FlowKey& key, const TimeSpan& when);
    void diagnose_elephants(Window& window);
    std::optional<TcpSample> sample(const Socket& socket);
    void wake() const;

    // These run on the thread, and take the lock only to exchange results.
    void work(const std::stop_token& stop);
    void survey(bool with_sockets);
    void await_news() const;
    Downlinks map_namespaces();
    void list_sockets(const Downlinks& downlinks);
    void name_workloads();

    const Duration patience_;
    const Duration retention_;  // of closed sockets, ended containers and answers from conntrack
    const Descriptor wake_;
    Surveyor surveyor_;
    Duration listed_{};  // when the latest listing began
    size_t listed_sockets_ = 0;
    uint64_t lost_events_ = 0;
    std::set<std::string> uplinks_;
    size_t neighbours_at_uplinks_ = 0;  // how many there were when the uplinks were listed
    Duration uplinks_due_{};
    bool has_warned_ = false;

    std::mutex mutex_;
    std::condition_variable answered_changed_;
    SocketRegistry sockets_;
    SocketLocator locator_;
    Workloads workloads_;
    Conntrack conntrack_;
    SockDiag sock_diag_;
    TcpWatch tcp_{[this](const Socket& socket) { return sample(socket); }};
    std::unique_ptr<OwnerHook> hook_;
    std::set<NetworkId> known_networks_;
    bool has_new_network_ = false;
    double unsure_bytes_ = 0;  // in this window, whose owners a listing may change
    bool wants_list_ = true;
    std::set<uint64_t> in_use_;
    std::vector<std::pair<Place, FlowKey>> awaiting_list_;  // listed TCP flows without a socket
    uint64_t requests_ = 1;
    uint64_t answered_ = 0;

    std::jthread worker_;  // last, so that it ends before what it uses
};

}  // namespace tusk
