#include "paths/commands/hash_tools.h"

#include <netinet/in.h>

#include "base/quantities.h"
#include "cli/capture_flags.h"
#include "cli/flag_values.h"
#include "paths/labeller.h"
#include "paths/output/hash_output.h"
#include "source/capture/capture_reader.h"

namespace tusk {
namespace {

Flags::Setter host_into(std::optional<Address>& target) {
    return [&target](std::string_view text) { target = parse_host_address(text); };
}

Flags::Setter port_into(std::optional<uint16_t>& target) {
    return [&target](std::string_view text) {
        target = static_cast<uint16_t>(parse_count(text, 0, UINT16_MAX));
    };
}

}  // namespace

void HashTools::declare(Flags& flags) {
    flags.group("The sampling hash");
    flags.value("check-hash", "FILE", "Test whether the hash samples this capture fairly",
                [this](std::string_view text) { capture_ = text; });
    declare_trust_ip_length(flags, trusts_ip_length_);
    flags.toggle("probe", "Print a UDP packet that will be sampled, and its label; sends nothing",
                 probe_);
    sampling_.declare(flags, "The agents' rate [1/100 for --check-hash, 1/10000 for --probe]");
    flags.value("src", "ADDRESS", "The probe's source [192.0.2.1]", host_into(src_));
    flags.value("dst", "ADDRESS", "The probe's destination [198.51.100.1]", host_into(dst_));
    flags.value("sport", "PORT", "The probe's source port [40000]", port_into(sport_));
    flags.value("dport", "PORT", "The probe's destination port [33434]", port_into(dport_));
}

bool HashTools::is_chosen() const {
    if (probe_ && capture_) {
        throw UsageError("choose one of --probe and --check-hash");
    }
    if (!probe_ && (src_ || dst_ || sport_ || dport_)) {
        throw UsageError(
            "--src, --dst, --sport and --dport go with --probe; "
            "for observations see --prefix and --victim");
    }
    if (!probe_ && !capture_ && sampling_.is_used()) {
        throw UsageError(
            "--trajectory-rate, --trajectory-hash and --trajectory-key-file go with --probe or "
            "--check-hash; observations need none of them");
    }
    if (trusts_ip_length_ && !capture_) {
        throw UsageError("--trust-ip-length goes with --check-hash");
    }
    return probe_ || capture_;
}

ExitStatus HashTools::run(PathFormat format) const {
    if (format == PathFormat::dot || format == PathFormat::graphviz) {
        throw UsageError("--probe and --check-hash draw no graph; use table, json or csv");
    }
    return probe_ ? probe(format) : check_hash(format);
}

ExitStatus HashTools::check_hash(PathFormat format) const {
    const TrajectoryConfig config = sampling_.finish(0.01);
    CaptureReader reader({*capture_}, {}, trusts_ip_length_);
    paths::Labeller labeller(config);
    paths::HashCheck check(config);
    while (const Frame* frame = reader.next()) {
        for (const Observation& packet : labeller.observe(*frame)) {
            check.add(packet);
        }
    }
    const paths::HashVerdict verdict = check.verdict();
    write_stdout(format == PathFormat::json  ? verdict_json(verdict)
                 : format == PathFormat::csv ? verdict_csv(verdict)
                                             : verdict_table(verdict, Style::of_stdout()));
    return reader.was_cut_short() ? ExitStatus::cut_short : ExitStatus::done;
}

ExitStatus HashTools::probe(PathFormat format) const {
    const bool is_ipv6 = src_.value_or(dst_.value_or(Address())).is_ipv6;
    const FlowKey key{
        .src = src_.value_or(*Address::parse(is_ipv6 ? "2001:db8::1" : "192.0.2.1")),
        .dst = dst_.value_or(*Address::parse(is_ipv6 ? "2001:db8::2" : "198.51.100.1")),
        .proto = IPPROTO_UDP,
        .sport = sport_.value_or(40000),
        .dport = dport_.value_or(33434)};
    const paths::Probe made = paths::make_probe(key, sampling_.finish(1e-4));
    write_stdout(format == PathFormat::json  ? probe_json(made)
                 : format == PathFormat::csv ? probe_csv(made)
                                             : probe_table(made, Style::of_stdout()));
    return ExitStatus::done;
}

}  // namespace tusk
