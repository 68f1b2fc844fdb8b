#include "sink/fanout.h"

#include "base/error.h"
#include "base/log.h"

namespace tusk {
namespace {

bool is_closed_pipe(const Error& error) {
    const auto* system_error = dynamic_cast<const SystemError*>(&error);
    return system_error != nullptr && system_error->code() == EPIPE;
}

}  // namespace

Fanout::Fanout(std::vector<NamedSink> sinks, bool queued) {
    for (NamedSink& named : sinks) {
        Branch& branch = branches_.emplace_back();
        if (queued) {
            branch.queued = std::make_unique<QueuedSink>(named.name, std::move(named.sink));
        } else {
            branch.direct = std::move(named.sink);
        }
    }
}

void Fanout::for_each_branch(const std::function<void(Branch&)>& use) {
    for (auto branch = branches_.begin(); branch != branches_.end();) {
        try {
            use(*branch);
            ++branch;
        } catch (const Error& error) {
            branch = branches_.erase(branch);
            if (branches_.empty()) {
                throw;
            }
            if (!is_closed_pipe(error)) {
                failure_ = std::current_exception();
            }
            log_warning(std::string(error.what()) + "; the other outputs go on");
        }
    }
}

void Fanout::start() {
    for (Branch& branch : branches_) {
        branch.queued ? branch.queued->start() : branch.direct->start();
    }
}

void Fanout::write(Window window) {
    const auto shared = std::make_shared<const Window>(std::move(window));
    for_each_branch([&](Branch& branch) {
        branch.queued ? branch.queued->write(shared) : branch.direct->write(*shared);
    });
}

void Fanout::write_samples(SampleBatch batch) {
    const auto shared = std::make_shared<const SampleBatch>(std::move(batch));
    for_each_branch([&](Branch& branch) {
        branch.queued ? branch.queued->write_samples(shared)
                      : branch.direct->write_samples(*shared);
    });
}

void Fanout::finish(const StopLimit& limit) {
    for (const Branch& branch : branches_) {
        if (branch.queued) {
            branch.queued->close();
        }
    }
    for_each_branch([&](Branch& branch) {
        branch.queued ? branch.queued->wait(limit) : branch.direct->finish();
    });
    if (failure_) {
        std::rethrow_exception(failure_);
    }
}

}  // namespace tusk
