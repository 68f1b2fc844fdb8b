// Prometheus, IPFIX, sFlow and ClickHouse. Each is off until its flag names an address.
#include <fmt/core.h>
#include <linux/capability.h>
#include <netinet/in.h>

#include <cmath>

#include "base/quantities.h"
#include "base/text.h"
#include "cli/export/clickhouse_flags.h"
#include "cli/feature.h"
#include "cli/flag_values.h"
#include "sink/export/clickhouse_sink.h"
#include "sink/export/ipfix_sink.h"
#include "sink/export/prometheus_sink.h"
#include "sink/export/sflow_sink.h"

namespace tusk {
namespace {

constexpr size_t fewest_fleet_elephants = 100;
constexpr uint32_t rarest_packet_sample = 1 << 24;
constexpr Duration timeout_for_captures = std::chrono::seconds(30);

Duration parse_positive_duration(std::string_view text) {
    const Duration duration = parse_duration(text);
    if (duration < std::chrono::milliseconds(1)) {
        throw UsageError(fmt::format("'{}' is less than 1ms", text));
    }
    return duration;
}

// "1000", as switches take it, or "1/1000", as --rate does.
uint32_t parse_one_in(std::string_view text) {
    if (has_only_digits(text)) {
        return static_cast<uint32_t>(parse_count(text, 1, rarest_packet_sample));
    }
    const double one_in = std::round(1 / parse_probability(text));
    if (one_in > rarest_packet_sample) {
        throw UsageError(fmt::format("'{}' is less than 1/{}", text, rarest_packet_sample));
    }
    return static_cast<uint32_t>(one_in);
}

// The kinds of group that this setup can sum its flows by. Peers are left out unless asked for.
std::vector<By> exported_groups(const Setup& setup, bool with_peers) {
    std::vector<By> groups;
    for (const By by : {By::peer, By::service, By::process, By::container}) {
        const bool is_known = by == By::service ||
                              (by == By::peer ? setup.mode != Mode::read : setup.owners != nullptr);
        if (is_known && can_sum_by(by, setup.meter.grouping) &&
            (by != By::peer || with_peers || setup.by == by)) {
            groups.push_back(by);
        }
    }
    return groups;
}

class ExportsFeature : public Feature {
public:
    void declare(Flags& flags, Mode mode) override {
        if (mode == Mode::read) {
            options_ = {.live = false, .timeout = timeout_for_captures};
        }
        flags.group("Exports");
        declare_prometheus(flags);
        declare_ipfix(flags);
        declare_sflow(flags);
        declare_clickhouse(flags);
        declare_shared(flags);
    }

    void install(Setup& setup) override {
        setup.time_to_stop = std::clamp<Duration>(options_.timeout + std::chrono::seconds(2),
                                                  setup.time_to_stop, std::chrono::seconds(8));
        if (listener_) {
            if (listener_->port < IPPORT_RESERVED) {
                setup.kept_capabilities.push_back(CAP_NET_BIND_SERVICE);
            }
            if (metrics_.top > 0) {
                setup.list_at_least(metrics_.top);
                metrics_.groups = exported_groups(setup, metrics_.names_flows);
                setup.needs_breakdown = true;
            }
            setup.sinks.push_back(
                {"prometheus", std::make_unique<PrometheusSink>(*listener_, metrics_)});
        }
        if (!ipfix_.collector.host.empty()) {
            setup.meter.deltas = true;
            ipfix_.seed = setup.meter.seed;
            setup.sinks.push_back({"ipfix", std::make_unique<IpfixSink>(ipfix_, options_)});
        }
        if (!sflow_.collector.host.empty()) {
            setup.meter.packet_samples_one_in = sflow_one_in_;
            setup.sinks.push_back({"sflow", std::make_unique<SflowSink>(sflow_, options_)});
        }
        if (const auto server = clickhouse_flags_.finish()) {
            clickhouse_.server = *server;
            setup.list_at_least(fewest_fleet_elephants);
            clickhouse_.groups = exported_groups(setup, true);
            setup.needs_breakdown = true;
            setup.sinks.push_back(
                {"clickhouse", std::make_unique<ClickHouseSink>(clickhouse_, options_)});
        }
    }

private:
    void declare_prometheus(Flags& flags) {
        flags.value("prometheus", "[ADDR:]PORT", "Serve /metrics; a bare port is on loopback",
                    [this](std::string_view text) { listener_ = Endpoint::parse_listener(text); });
        flags.value("prometheus-top", "N", "Ranks in the top list, at most 100 [10]",
                    [this](std::string_view text) { metrics_.top = parse_count(text, 0, 100); });
        flags.toggle("prometheus-flow-labels",
                     "Name the top flows in labels; each newcomer makes a series",
                     metrics_.names_flows);
    }

    void declare_ipfix(Flags& flags) {
        flags.value("ipfix", "HOST:PORT", "Send flow records over UDP, or to tcp://HOST:PORT",
                    [this](std::string_view text) {
                        ipfix_.over_tcp =
                            !take_prefix(text, "udp://") && take_prefix(text, "tcp://");
                        ipfix_.collector = Endpoint::parse(text);
                    });
        flags.value(
            "ipfix-template-interval", "TIME", "Over UDP, repeat the templates after this [1s]",
            [this](std::string_view text) { ipfix_.template_interval = parse_duration(text); });
    }

    void declare_sflow(Flags& flags) {
        flags.value("sflow", "HOST:PORT", "Send packet samples and interface counters over UDP",
                    [this](std::string_view text) {
                        take_prefix(text, "udp://");
                        sflow_.collector = Endpoint::parse(text);
                    });
        flags.value("sflow-rate", "P", "The share of packets to sample [1/1000]",
                    [this](std::string_view text) { sflow_one_in_ = parse_one_in(text); });
        flags.value("sflow-agent", "ADDR", "This host's address in sFlow [the one it sends from]",
                    [this](std::string_view text) { sflow_.agent = parse_host_address(text); });
        flags.toggle("sflow-headers-only", "Send no payload; otherwise a sample is 128 bytes",
                     sflow_.headers_only);
    }

    void declare_clickhouse(Flags& flags) {
        clickhouse_flags_.declare(flags, "Insert windows and observations: http://HOST:8123");
        flags.value("clickhouse-batch", "TIME", "Gather rows for this long between inserts [2s]",
                    [this](std::string_view text) {
                        clickhouse_.batch_time = parse_positive_duration(text);
                    });
        flags.value("clickhouse-queue", "SIZE", "Memory for rows that wait for the server [8MiB]",
                    [this](std::string_view text) { clickhouse_.queue_bytes = parse_size(text); });
    }

    void declare_shared(Flags& flags) {
        flags.value("export-datagram-size", "BYTES", "The largest UDP payload [1232]",
                    [this](std::string_view text) {
                        options_.datagram_size = parse_count(text, 512, 65000);
                    });
        flags.value("export-pace", "N",
                    "Datagrams a second, unless a live window needs more to be in time [2000]",
                    [this](std::string_view text) {
                        options_.datagrams_per_second = parse_count(text, 1, 1'000'000'000);
                    });
        flags.value(
            "export-timeout", "TIME",
            fmt::format("The longest wait for a collector [{}s]", to_seconds(options_.timeout)),
            [this](std::string_view text) { options_.timeout = parse_positive_duration(text); });
    }

    ExportOptions options_;
    std::optional<Endpoint> listener_;
    MetricsConfig metrics_;
    IpfixConfig ipfix_;
    SflowConfig sflow_;
    uint32_t sflow_one_in_ = default_packet_samples_one_in;
    ClickHouseFlags clickhouse_flags_;
    ClickHouseConfig clickhouse_;
};

const FeatureRegistration exports_registration(63, make_feature<ExportsFeature>);

}  // namespace
}  // namespace tusk
