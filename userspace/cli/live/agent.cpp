#include "cli/live/agent.h"

#include <optional>

#include "base/log.h"
#include "cli/live/wakeups.h"
#include "cli/pipeline.h"
#include "source/live/access.h"
#include "source/live/capabilities.h"
#include "source/live/watcher.h"

namespace tusk {
namespace {

// The wall clock is read anew each time, so a step of it moves the next window's times at once.
Moment present_moment() {
    return {boot_clock(), std::chrono::system_clock::now()};
}

class MeterBook : public SourceBook {
public:
    explicit MeterBook(Meter& meter) : meter_(meter) {}

    std::optional<SourceId> open(const SourceInfo& info) override {
        return meter_.open_source(info);
    }
    void update(SourceId source, const SourceInfo& info) override {
        meter_.update_source(source, info);
    }
    void close(SourceId source) override { meter_.close_source(source); }
    void count_dropped(SourceId source, uint64_t packets) override {
        meter_.count_dropped(source, packets);
    }

private:
    Meter& meter_;
};

LiveOptions suited_to(Mode mode, LiveOptions options) {
    options.watch.is_brief = mode == Mode::top;
    return options;
}

}  // namespace

// In the order in which they are needed, and so in which mistakes are reported.
struct Agent::Parts {
    Parts(Setup setup, const LiveOptions& wanted)
        : options(suited_to(setup.mode, wanted)),
          kept_capabilities(setup.kept_capabilities),
          selection(options.watch.interfaces, monitor.links()),
          access(choose_engine(options.watch.hook)),
          promiscuity(options.watch.promiscuous ? std::make_unique<Promiscuity>() : nullptr),
          hooks(make_hooks(access.engine, setup.meter, sources_needed(selection, options.watch))),
          pipeline(std::move(setup), hooks->datapath(), present_moment()),
          book(pipeline.meter()),
          watcher({options.watch, access.engine, *hooks, book, promiscuity.get()}, selection,
                  monitor) {}

    void drop_capabilities() {
        std::vector<int> kept = capabilities_for_following(access.engine, selection.has_globs());
        kept.insert(kept.end(), kept_capabilities.begin(), kept_capabilities.end());
        keep_only_capabilities(kept);
    }

    void advance() {
        watcher.flush();
        pipeline.advance(present_moment());
        if (watcher.awaits_free_source()) {
            watcher.follow();
        }
    }

    // Brings the first report within one interval of the command. A run with an end keeps equal
    // windows instead, so that they divide it.
    Duration head_start() const {
        constexpr std::chrono::milliseconds to_launch_and_report(250);
        return options.duration > Duration::zero() ? Duration::zero()
                                                   : start.steady - begun + to_launch_and_report;
    }

    Duration begun = boot_clock();
    LiveOptions options;
    std::vector<int> kept_capabilities;
    Wakeups wakeups;
    LinkMonitor monitor;
    Selection selection;
    EngineChoice access;
    std::unique_ptr<Promiscuity> promiscuity;
    std::unique_ptr<Hooks> hooks;
    Pipeline pipeline;
    MeterBook book;
    Watcher watcher;
    Moment start = present_moment();  // every hook is in place
};

Agent::Agent(Setup setup, const LiveOptions& options)
    : parts_(std::make_unique<Parts>(std::move(setup), options)) {
    parts_->drop_capabilities();
    parts_->pipeline.start(parts_->start, parts_->head_start());
    if (!parts_->access.warning.empty()) {
        log_warning(parts_->access.warning);
    }
    parts_->watcher.explain();
}

Agent::~Agent() = default;

std::string Agent::summary() const {
    return parts_->watcher.summary();
}

void Agent::run() {
    Parts& parts = *parts_;
    const Duration duration = parts.options.duration;
    const Duration end =
        duration > Duration::zero() ? parts.start.steady + duration : Duration::max();
    for (;;) {
        const Wakeups::Causes causes =
            parts.wakeups.wait(std::min(parts.pipeline.next_due(), end), parts.monitor.descriptor(),
                               parts.watcher.ring_descriptors());
        if (causes.stop || boot_clock() >= end) {
            break;
        }
        if (causes.links) {
            parts.monitor.update();
            parts.watcher.follow();
        }
        if (boot_clock() >= parts.pipeline.next_due()) {
            parts.advance();
        } else {
            parts.watcher.drain();
        }
    }
    const Moment last = present_moment();
    parts.watcher.detach();
    parts.pipeline.finish(last);
}

void Agent::request_stop() {
    parts_->wakeups.request_stop();
}

}  // namespace tusk
