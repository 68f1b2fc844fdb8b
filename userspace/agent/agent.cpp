#include "agent/agent.h"

#include <optional>

#include "agent/pipeline.h"
#include "agent/wakeups.h"
#include "base/log.h"
#include "source/live/access.h"
#include "source/live/capabilities.h"
#include "source/live/watcher.h"

namespace tusk {
namespace {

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
    void count_queue_drops(SourceId source, uint64_t packets, bool is_overcounted) override {
        meter_.count_queue_drops(source, packets, is_overcounted);
    }

private:
    Meter& meter_;
};

}  // namespace

// In the order in which they are needed, and so in which mistakes are reported.
struct Agent::Parts {
    Parts(Setup setup, const LiveOptions& wanted)
        : options(wanted),
          kept_capabilities(setup.kept_capabilities),
          selection(options.watch.interfaces, monitor.links()),
          opened(open_hooks(options.watch.hook, setup.meter,
                            sources_needed(selection, options.watch))),
          promiscuity(options.watch.promiscuous ? std::make_unique<Promiscuity>() : nullptr),
          pipeline(std::move(setup), opened.hooks->datapath(), present_moment()),
          book(pipeline.meter()),
          watcher({options.watch, *opened.hooks, book, promiscuity.get()}, selection, monitor) {}

    void drop_capabilities() {
        std::vector<int> kept =
            capabilities_for_following(opened.hooks->means().engine, selection.has_globs());
        kept.insert(kept.end(), kept_capabilities.begin(), kept_capabilities.end());
        keep_only_capabilities(kept);
    }

    void advance() {
        watcher.flush();
        Moment now = present_moment();
        if (pipeline.closes_window(now.steady)) {
            watcher.count_queue_drops();
            now = present_moment();  // the kernel can keep that waiting, as while a link is reset
        }
        pipeline.advance(now);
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
    OpenedHooks opened;
    std::unique_ptr<Promiscuity> promiscuity;
    Pipeline pipeline;
    MeterBook book;
    Watcher watcher;
    Moment start;  // every hook is in place
};

Agent::Agent(Setup setup, const LiveOptions& options)
    : parts_(std::make_unique<Parts>(std::move(setup), options)) {
    skip_log_while_blocked();
    // All that can fail without touching a device comes first.
    parts_->drop_capabilities();
    parts_->pipeline.start_outputs();
    parts_->watcher.attach();
    parts_->start = present_moment();
    parts_->pipeline.start(parts_->start, parts_->head_start());
    if (const std::string& obstacle = parts_->opened.bpf_obstacle; !obstacle.empty()) {
        log_warning("using the slower socket hook in place of BPF: " + obstacle);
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
    bool is_asked_to_stop = false;
    for (;;) {
        const Wakeups::Causes causes =
            parts.wakeups.wait(std::min(parts.pipeline.next_due(), end), parts.monitor.descriptor(),
                               parts.watcher.ring_descriptors());
        is_asked_to_stop = causes.stop;
        if (is_asked_to_stop || boot_clock() >= end) {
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
    parts.watcher.count_queue_drops();
    const Moment last = present_moment();
    parts.watcher.detach();
    parts.pipeline.finish(last, is_asked_to_stop);
}

void Agent::request_stop() {
    parts_->wakeups.request_stop();
}

}  // namespace tusk
