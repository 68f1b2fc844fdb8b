#include "sink/export/metrics.h"

#include <prometheus/metric_family.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "base/losses.h"
#include "base/text.h"

namespace tusk {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;

Labels place_labels(const Place& place) {
    return {{"interface", printable(place.interface)},
            {"direction", std::string(name_of(place.direction))}};
}

// What the grouping drops is empty, which Prometheus takes for absent.
Labels flow_labels(const Elephant& flow, const Grouping& grouping) {
    const FlowKey& key = flow.key;
    Labels labels = place_labels(flow.place);
    const auto add = [&labels](const char* name, bool is_kept, const std::string& value) {
        labels.push_back({name, is_kept ? value : ""});
    };
    add("src", grouping.src.is_kept(), key.src.to_string());
    add("dst", grouping.dst.is_kept(), key.dst.to_string());
    add("proto", grouping.keeps_dport, protocol_name(key.proto));
    add("sport", grouping.keeps_sport && key.has_ports(), std::to_string(key.sport));
    add("dport", grouping.keeps_dport && key.has_ports(), std::to_string(key.dport));
    add("process", true, printable(flow.owner.process));
    return labels;
}

}  // namespace

void SizeHistogram::add(const Distribution& distribution) {
    for (const Bin& bin : distribution) {
        const size_t bucket = std::clamp<size_t>(std::bit_width(bin.min), 1, buckets) - 1;
        sums_.at(bucket) += bin.flows.est;
        highest_.at(bucket) = std::max(highest_.at(bucket), sums_.at(bucket));
    }
}

uint64_t SizeHistogram::flows_in(size_t bucket) const {
    return static_cast<uint64_t>(std::round(highest_.at(bucket)));
}

void RecentPeak::add(WallTime time, uint64_t rate) {
    std::erase_if(candidates_, [&](const auto& earlier) {
        return earlier.second <= rate || std::chrono::abs(time - earlier.first) >= memory;
    });
    candidates_.emplace_back(time, rate);
}

// The families of one scrape. A series goes into the family that was begun last.
class Metrics::Page {
public:
    Page& counter(const char* name, const char* help) {
        return begin(name, help, prometheus::MetricType::Counter);
    }
    Page& gauge(const char* name, const char* help) {
        return begin(name, help, prometheus::MetricType::Gauge);
    }

    template <typename Number>
    Page& series(Number value, const Labels& labels = {}) {
        prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
        metric.label = labels;
        metric.counter.value = metric.gauge.value = static_cast<double>(value);
        return *this;
    }

    void histogram(const char* name, const char* help, const SizeHistogram& sizes, uint64_t sum) {
        begin(name, help, prometheus::MetricType::Histogram);
        auto& histogram = families_.back().metric.emplace_back().histogram;
        histogram.sample_sum = static_cast<double>(sum);
        for (size_t bucket = 0; bucket < SizeHistogram::buckets; ++bucket) {
            histogram.sample_count += sizes.flows_in(bucket);
            histogram.bucket.push_back(
                {histogram.sample_count, static_cast<double>((uint64_t{2} << bucket) - 1)});
        }
        histogram.bucket.back().upper_bound = std::numeric_limits<double>::infinity();
    }

    std::vector<prometheus::MetricFamily> take() { return std::move(families_); }

private:
    Page& begin(const char* name, const char* help, prometheus::MetricType type) {
        families_.push_back({name, help, type});
        return *this;
    }

    std::vector<prometheus::MetricFamily> families_;
};

Metrics::Metrics(const MetricsConfig& config) : config_(config) {
    for (const By by : config.groups) {
        groups_.emplace_back(by, 2 * config.top);
    }
}

void Metrics::add(const Window& window) {
    const std::lock_guard lock(mutex_);
    ++windows_;
    totals_ += window.totals;
    new_flows_ += std::max(window.new_flows.est, 0.0);
    add_sources(window);
    for (GroupCounters& groups : groups_) {
        groups.add(window);
    }
    packet_sizes_.add(window.size_distribution);
    byte_sizes_.add(window.byte_distribution);
    latest_ = {.start = window.start,
               .end = window.end,
               .grouping = window.grouping,
               .exact = window.exact,
               .sampling = window.sampling};
    std::copy_n(window.elephants.begin(), std::min(config_.top, window.elephants.size()),
                std::back_inserter(latest_.elephants));
}

void Metrics::add_sources(const Window& window) {
    std::map<Place, SourceTotals> watched;
    for (const SourceTotals& now : window.sources) {
        watched.insert(sources_.extract(now.source.place));
    }
    for (const SourceTotals& now : window.sources) {
        if (watched.size() < most_sources || watched.contains(now.source.place)) {
            SourceTotals& sums = watched[now.source.place] += now;
            sums.is_offered_load = now.is_offered_load;
        }
    }
    sources_ = std::move(watched);

    for (const SourceTotals& now : window.sources) {
        if (sources_.contains(now.source.place)) {
            peaks_[now.source.place].add(window.end, now.peak_bits_per_second.value_or(0));
        }
    }
    std::erase_if(peaks_, [this](const auto& peak) { return !sources_.contains(peak.first); });
}

std::vector<prometheus::MetricFamily> Metrics::Collect() const {
    const std::lock_guard lock(mutex_);
    Page page;
    list_totals(page);
    list_sizes(page);
    list_top(page);
    list_groups(page);
    list_health(page);
    return page.take();
}

void Metrics::list_totals(Page& page) const {
    page.counter("tusk_packets_total", "IP packets that passed the filter.")
        .series(totals_.packets);
    page.counter("tusk_bytes_total", "IP bytes that passed the filter.").series(totals_.bytes);
    page.counter("tusk_interface_packets_total", "IP packets by where they were seen.");
    for (const auto& [place, totals] : sources_) {
        page.series(totals.packets, place_labels(place));
    }
    page.counter("tusk_interface_bytes_total", "IP bytes by where they were seen.");
    for (const auto& [place, totals] : sources_) {
        page.series(totals.bytes, place_labels(place));
    }
    page.gauge("tusk_interface_peak_bytes_per_second",
               "The highest rate over 10 ms in the windows of the last minute.");
    for (const auto& [place, peak] : peaks_) {
        page.series(peak.highest() / 8, place_labels(place));
    }
    const auto list_egress = [&](const auto& figure_of) {
        for (const auto& [place, totals] : sources_) {
            if (place.direction == Direction::egress) {
                page.series(figure_of(totals), place_labels(place));
            }
        }
    };
    page.counter("tusk_interface_queue_drops_total", "Packets that the host's own queues dropped.");
    list_egress([](const SourceTotals& totals) { return totals.queue_drops.value_or(0); });
    page.gauge("tusk_interface_offered_load",
               "1 if the latest window's counts may include packets that never left.");
    list_egress([](const SourceTotals& totals) { return totals.is_offered_load; });
    page.counter("tusk_ignored_packets_total", "Packets that are in no other total.")
        .series(totals_.non_ip, {{"reason", "non_ip"}})
        .series(totals_.malformed, {{"reason", "malformed"}})
        .series(totals_.filtered, {{"reason", "filtered"}});
    page.counter("tusk_new_flows_total", "Estimated flows that began.").series(new_flows_);
}

void Metrics::list_sizes(Page& page) const {
    page.histogram("tusk_flow_size_packets",
                   "Estimated flows that ended, by packets. The sum includes open flows.",
                   packet_sizes_, totals_.packets);
    page.histogram("tusk_flow_size_bytes",
                   "Estimated flows that ended, by bytes. The sum includes open flows.",
                   byte_sizes_, totals_.bytes);
}

void Metrics::list_top(Page& page) const {
    const auto& flows = latest_.elephants;
    const double seconds = to_seconds(latest_.length());
    const auto list_rates = [&](Estimate Elephant::*figure) {
        for (size_t i = 0; i < config_.top; ++i) {
            const Estimate rate = i < flows.size() && seconds > 0
                                      ? (flows[i].*figure).scaled(1 / seconds)
                                      : Estimate();
            const std::string rank = std::to_string(i + 1);
            page.series(rate.est, {{"rank", rank}, {"figure", "est"}})
                .series(rate.lo, {{"rank", rank}, {"figure", "lo"}})
                .series(rate.hi, {{"rank", rank}, {"figure", "hi"}});
        }
    };
    page.gauge("tusk_top_bytes_per_second",
               "The latest window's largest flows, with a 95% interval; 0 for an empty rank.");
    list_rates(&Elephant::bytes);
    page.gauge("tusk_top_packets_per_second", "The same flows in packets.");
    list_rates(&Elephant::packets);
    list_top_tcp(page);
    if (config_.names_flows) {
        page.gauge("tusk_top_flow_info", "Which flow holds each rank.");
        for (size_t i = 0; i < flows.size(); ++i) {
            Labels labels = flow_labels(flows[i], latest_.grouping);
            labels.push_back({"rank", std::to_string(i + 1)});
            page.series(1, labels);
        }
    }
}

void Metrics::list_top_tcp(Page& page) const {
    const auto list = [&](const auto& add_series) {
        for (size_t i = 0; i < latest_.elephants.size(); ++i) {
            add_series(latest_.elephants[i].tcp, Labels{{"rank", std::to_string(i + 1)}});
        }
    };
    page.gauge("tusk_top_rtt_seconds", "Round-trip times of those that have a local TCP socket.");
    list([&](const TcpHealth& tcp, const Labels& rank) {
        if (tcp.rtt_us > 0) {
            page.series(static_cast<double>(tcp.rtt_us) / 1e6, rank);
        }
    });
    page.gauge("tusk_top_retransmits_per_second", "Retransmits of those that this host sends.");
    list([&, seconds = to_seconds(latest_.length())](const TcpHealth& tcp, const Labels& rank) {
        if (tcp.retransmits && seconds > 0) {
            page.series(static_cast<double>(*tcp.retransmits) / seconds, rank);
        }
    });
    page.gauge("tusk_top_limit_info", "What limits each of them.");
    list([&](const TcpHealth& tcp, Labels labels) {
        if (tcp.limited_by != TcpLimit::unknown) {
            labels.push_back({"limited_by", std::string(name_of(tcp.limited_by))});
            page.series(1, labels);
        }
    });
}

void Metrics::list_groups(Page& page) const {
    if (groups_.empty()) {
        return;
    }
    const auto list_counters = [&](double Amount::*figure) {
        for (const GroupCounters& groups : groups_) {
            for (const auto& [key, counter] : groups.counters()) {
                Labels labels = place_labels(key.first);
                labels.push_back({"by", std::string(name_of(groups.by()))});
                labels.push_back({"name", printable(key.second)});
                page.series(counter.traffic.*figure, labels);
            }
        }
    };
    const auto list_others = [&](double Amount::*figure) {
        for (const GroupCounters& groups : groups_) {
            page.series(groups.other().*figure, {{"by", std::string(name_of(groups.by()))}});
        }
    };
    page.counter("tusk_group_bytes_total", "IP bytes of each of the largest groups.");
    list_counters(&Amount::bytes);
    page.counter("tusk_group_packets_total", "The same groups in packets.");
    list_counters(&Amount::packets);
    page.counter("tusk_group_other_bytes_total", "IP bytes of the groups that have no series.");
    list_others(&Amount::bytes);
    page.counter("tusk_group_other_packets_total", "The same in packets.");
    list_others(&Amount::packets);
}

void Metrics::list_health(Page& page) const {
    const Sampling& sampling = latest_.sampling;
    page.gauge("tusk_build_info", "The version of tusk.").series(1, {{"version", TUSK_VERSION}});
    page.counter("tusk_windows_total", "Windows closed.").series(windows_);
    page.gauge("tusk_window_end_timestamp_seconds", "When the latest window ended.")
        .series(to_seconds(latest_.end.time_since_epoch()));
    page.gauge("tusk_exact", "1 if every figure of the latest window was exact.")
        .series(latest_.exact);
    page.gauge("tusk_packet_sampling_ratio", "The chance that a packet admits its flow.")
        .series(sampling.packet_rate);
    page.gauge("tusk_flow_sampling_ratio", "The share of flows that their hash admits.")
        .series(sampling.flow_rate);
    page.gauge("tusk_bloom_threshold_packets", "Packets after which a flow is admitted for sure.")
        .series(sampling.bloom_threshold);
    page.gauge("tusk_table_flows", "Flows in the table.").series(sampling.table_flows);
    page.gauge("tusk_table_capacity_flows", "Flows that the table has room for.")
        .series(sampling.table_capacity);
    page.counter("tusk_untracked_packets_total", "Packets of flows that were not in the table.")
        .series(totals_.untracked_packets);
    page.counter("tusk_refused_admissions_total", "Admissions that found no room in the table.")
        .series(totals_.refused);
    page.counter("tusk_dropped_packets_total", "Packets that a hook saw but could not count.")
        .series(totals_.dropped);
    page.counter("tusk_output_losses_total", "What an output failed to deliver.");
    for (const auto& [what, count] : all_losses()) {
        page.series(count, {{"output", what.first}, {"unit", what.second}});
    }
}

}  // namespace tusk
