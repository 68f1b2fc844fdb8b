#include "agent/pipeline.h"
#include "base/log.h"
#include "cli/capture_flags.h"
#include "cli/command.h"
#include "cli/meter_flags.h"
#include "cli/read/capture_diagnosis.h"
#include "cli/read/interruption.h"
#include "cli/read/progress_bar.h"
#include "source/capture/timeline.h"
#include "source/datapath/host_datapath.h"

namespace tusk {
namespace {

// Takes the bar off the terminal just before a window is printed.
class ProgressEraser : public Annotator {
public:
    explicit ProgressEraser(ProgressBar& bar) : bar_(bar) {}
    void annotate(Window& /*window*/) override { bar_.erase(); }

private:
    ProgressBar& bar_;
};

void measure(Timeline& timeline, Setup setup) {
    const WallTime start = timeline.now();
    const auto now = [&] { return Moment{timeline.now() - start, timeline.now()}; };
    const bool enters_tunnels = setup.meter.inner;
    CaptureDiagnosis diagnosis;
    HostDatapath datapath(setup.meter, 1);
    Pipeline pipeline(std::move(setup), datapath, now());
    const SourceId source = pipeline.meter().open_source({.hook = "capture"}).value();
    pipeline.start_outputs();
    pipeline.start(now());
    while (const Frame* frame = timeline.next()) {
        if (pipeline.next_due() <= now().steady) {
            pipeline.advance(now());
        }
        datapath.feed(source, *frame);
        diagnosis.add(*frame);
    }
    pipeline.finish(now());
    diagnosis.tell(enters_tunnels);
}

class ReadCommand : public Command {
public:
    void declare(Flags& flags) override {
        flags.positionals("FILE",
                          "Captures: pcap or pcapng, also gzip or zstd; - is standard input",
                          [this](std::string_view path) { paths_.emplace_back(path); });
        meter_flags_.declare(flags, Mode::read);
        flags.group("Odd captures");
        declare_trust_ip_length(flags, trusts_ip_length_);
    }

    ExitStatus run() override {
        if (paths_.empty()) {
            throw UsageError("name a capture to read, or - for standard input");
        }
        Setup setup = meter_flags_.finish();
        ProgressBar bar;
        setup.annotators.push_back(std::make_unique<ProgressEraser>(bar));
        catch_interrupts();
        const auto on_progress = [&bar](const ReadProgress& progress) {
            bar.update(progress);
            return !is_interrupted();
        };
        CaptureReader reader(paths_, on_progress, trusts_ip_length_);
        Timeline timeline(reader);
        measure(timeline, std::move(setup));
        if (is_interrupted() && reader.was_cut_short()) {
            log_warning("interrupted: the results cover what was read so far");
        }
        return reader.was_cut_short() ? ExitStatus::cut_short : ExitStatus::done;
    }

private:
    std::vector<std::string> paths_;
    bool trusts_ip_length_ = false;
    MeterFlags meter_flags_;
};

const CommandRegistration read_registration({
    .position = 20,
    .name = "read",
    .summary = "Report the elephants and flow sizes in capture files",
    .examples = "  tusk read trace.pcap                       one report for the whole capture\n"
                "  tusk read day/*.pcapng.gz --interval 1m    a report for each minute\n"
                "  tusk read trace.pcap --key dst/24          which prefixes receive the most\n"
                "  tusk read trace.pcap --filter 'port 443'   only this traffic\n"
                "  tusk read vxlan.pcap --inner               the flows inside tunnels\n"
                "  tcpdump -i eth0 -w - | tusk read -         until Ctrl-C",
    .make = make_command<ReadCommand>,
});

}  // namespace
}  // namespace tusk
