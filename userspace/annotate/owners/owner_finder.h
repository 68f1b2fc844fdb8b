#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <set>
#include <thread>

#include "annotate/annotator.h"
#include "annotate/owners/directory.h"

namespace tusk {

// Gives elephants their owners. A thread of its own surveys the sockets twice a second, so that a
// process is known also after it has gone, and less often where that would cost too much CPU.
class OwnerFinder : public Annotator {
public:
    // `interval` is the windows' length, or 0 if there is only one.
    explicit OwnerFinder(Duration interval);

    void start() override;
    // If there is a new elephant, waits for a fresh survey: for at most a tenth of the interval,
    // and never more than 50 ms.
    void annotate(Window& window) override;

private:
    using Inodes = std::set<uint64_t>;

    void keep_surveying(const std::stop_token& stop);
    std::shared_ptr<const SocketDirectory> latest_directory(bool wants_fresh);

    const Duration patience_;
    const Duration memory_;
    std::set<std::pair<Place, FlowKey>> previous_flows_;

    std::mutex mutex_;
    std::condition_variable_any changed_;
    std::shared_ptr<const SocketDirectory> directory_ = std::make_shared<SocketDirectory>();
    Inodes in_use_;
    uint64_t requests_ = 0;
    uint64_t answered_ = 0;

    std::jthread worker_;  // last, so that it ends before what it uses
};

}  // namespace tusk
