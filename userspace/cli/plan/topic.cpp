#include "cli/plan/topic.h"

#include <fmt/core.h>

#include "base/human.h"
#include "base/quantities.h"
#include "cli/capture_flags.h"
#include "format/terminal.h"

namespace tusk {
namespace {

const CommandRegistration plan_registration({
    .position = 50,
    .name = "plan",
    .summary = "Parameters and error bounds from the models, before anything runs",
    .examples = "  tusk plan hold --rate 1/100 --flow-packets 1000   what a rate catches\n"
                "  tusk plan hold --from trace.pcap --memory 1MiB    the rate that fits\n"
                "  tusk plan ranking --help                          a topic's flags",
    .make = nullptr,
});

}  // namespace

void PlanTopic::declare(Flags& flags) {
    declare_inputs(flags);
    flags.value("from", "FILE", "Take the traffic's shape from this capture",
                [this](std::string_view text) { capture_path_ = text; });
    declare_trust_ip_length(flags, trusts_ip_length_);
    flags.choice<Format>("format", "Output format [table]", format_);
}

ExitStatus PlanTopic::run() {
    if (trusts_ip_length_ && !capture_path_) {
        throw UsageError("--trust-ip-length goes with --from");
    }
    Answer out;
    std::optional<Survey> capture;
    if (capture_path_) {
        capture = survey_capture(*capture_path_, trusts_ip_length_);
        out.add("capture_packets", capture->packets);
        out.add("capture_flows", std::round(capture->flows));
        out.add("capture_seconds", to_seconds(capture->length));
        out.say(fmt::format("The capture holds {} packets in {} flows, over {}.",
                            human_count(capture->packets), human_count(capture->flows),
                            human_duration(capture->length)));
    }
    answer(capture, out);
    write_stdout(render_answer(name_, out, format_));
    return capture && capture->cut_short ? ExitStatus::cut_short : ExitStatus::done;
}

double parse_rate(std::string_view text) {
    const double rate = parse_probability(text);
    if (rate < 1e-9) {
        throw UsageError(fmt::format("'{}' is below one in a billion", text));
    }
    return rate;
}

double parse_fraction(std::string_view text) {
    const double fraction = parse_rate(text);
    if (fraction > 1 - 1e-9) {
        throw UsageError(fmt::format("'{}' must be below 1", text));
    }
    return fraction;
}

double parse_amount(std::string_view text, double least, double most) {
    const double amount = parse_number(text);
    if (amount < least || amount > most) {
        throw UsageError(fmt::format("'{}' is not from {:g} to {:g}", text, least, most));
    }
    return amount;
}

double parse_pareto_shape(std::string_view text) {
    return parse_amount(text, 0.05, 10);
}

}  // namespace tusk
