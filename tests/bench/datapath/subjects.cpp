#include "tests/bench/datapath/subjects.h"

#include "tests/support/cpus.h"
#include "tests/support/privileges.h"

namespace tusk::testing {
namespace {

class TotalsSink final : public Sink {
public:
    explicit TotalsSink(Totals& totals) : totals_(totals) {}
    void write(const Window& window) override { totals_ += window.totals; }

private:
    Totals& totals_;
};

Setup setup_for(const MeterConfig& config, Totals& totals) {
    Setup setup{.interval = std::chrono::seconds(5), .meter = config};
    setup.sinks.push_back({"totals", std::make_unique<TotalsSink>(totals)});
    return setup;
}

}  // namespace

RunningTusk::RunningTusk(const MeterConfig& config, Hook hook, bool with_perfmon)
    : datapath_(config, 1), pipeline_(setup_for(config, totals_), datapath_, present_moment()) {
    const SourceId source = pipeline_.meter().open_source({}).value();
    const auto load = [&] {
        program_ = hook == Hook::xdp
                       ? datapath_.load(source, ProgramKind::xdp_frags)
                       : datapath_.load(source, ProgramKind::tc_ethernet, Decrypted::seen_again);
    };
    if (with_perfmon) {
        load();
    } else {
        run_without_perfmon(load);
    }
    pipeline_.start_outputs();
    pipeline_.start(present_moment());
    daemon_ = std::thread([this] { serve(); });
}

RunningTusk::~RunningTusk() {
    stopping_ = true;
    if (daemon_.joinable()) {
        daemon_.join();
    }
}

void RunningTusk::serve() {
    const PinnedToCpu pinned(1);
    while (!stopping_) {
        pipeline_.advance(present_moment());
        const Duration now = boot_clock();
        std::this_thread::sleep_for(std::max(pipeline_.next_due(), now) - now);
    }
}

Totals RunningTusk::finish() {
    stopping_ = true;
    daemon_.join();
    pipeline_.finish(present_moment());
    return totals_;
}

}  // namespace tusk::testing
