#include "tests/support/crowd.h"

#include <fmt/core.h>

#include "tests/support/windows.h"

namespace tusk::testing {

FlowDelta Crowd::inbound(uint32_t peer, uint16_t client_port, uint16_t server_port,
                         uint64_t bytes) {
    static const FlowKey base = key_of("10.0.0.0", "192.0.2.9");
    FlowKey key{base.src, base.dst, base.proto, client_port, server_port};
    const uint32_t scattered = peer * 2654435761U;
    for (size_t i = 1; i < 4; ++i) {
        key.src.bytes.at(i) = static_cast<uint8_t>(scattered >> (24 - 8 * i));
    }
    const uint64_t packets = bytes / 1400 + 1;
    return {key, 0, packets, bytes, static_cast<double>(packets), static_cast<double>(bytes)};
}

std::vector<FlowDelta> Crowd::draw(size_t flows, uint32_t peers) {
    constexpr uint16_t server_ports[] = {443, 443, 443, 80, 80, 22, 993, 25};
    std::uniform_real_distribution<double> uniform(1e-4, 1);
    std::vector<FlowDelta> drawn;
    while (drawn.size() < flows) {
        const auto peer = static_cast<uint32_t>(std::pow(peers, uniform(random_)));
        const auto client_port = static_cast<uint16_t>(32768 + random_() % 28000);
        const uint16_t server_port = server_ports[random_() % std::size(server_ports)];
        const auto bytes = static_cast<uint64_t>(1000 * std::pow(uniform(random_), -1 / 2.2));
        FlowDelta flow = inbound(peer, client_port, server_port, bytes);
        if (drawn.size() % 2 == 1) {
            std::swap(flow.key.src, flow.key.dst);
            std::swap(flow.key.sport, flow.key.dport);
            flow.source = 1;
        }
        drawn.push_back(flow);
    }
    return drawn;
}

std::string Crowd::group_of(By by, const FlowDelta& flow) {
    const uint16_t port = std::min(flow.key.sport, flow.key.dport);
    switch (by) {
    case By::peer:
        return (flow.source == 0 ? flow.key.src : flow.key.dst).to_string();
    case By::service:
        return fmt::format("tcp/{}", port);
    case By::process:
        return port == 25 ? "" : fmt::format("server{}", port);
    default:
        return port % 2 == 0 ? "shop/even" : "odd.service";
    }
}

OwnerNames Crowd::names_of(const Place& /*place*/, const FlowDelta& flow,
                           const TimeSpan& /*when*/) {
    return {group_of(By::process, flow), group_of(By::container, flow), flow.packets % 2 == 0};
}

Window Crowd::window(int64_t index, const std::vector<FlowDelta>& flows) {
    Window window = window_of(index);
    window.sources = {{{{"eth0", Direction::ingress}, "tc"}},
                      {{{"eth0", Direction::egress}, "tracepoint"}}};
    for (const FlowDelta& flow : flows) {
        SourceTotals& source = window.sources[flow.source];
        source.packets += flow.packets;
        source.bytes += flow.bytes;
        window.totals += {flow.packets, flow.bytes, flow.packets};
        census_.add(source.source.place, flow, {});
    }
    std::vector<FlowDelta> largest(std::min<size_t>(flows.size(), 101));
    std::partial_sort_copy(
        flows.begin(), flows.end(), largest.begin(), largest.end(),
        [](const FlowDelta& a, const FlowDelta& b) { return a.bytes > b.bytes; });
    for (const FlowDelta& flow : largest) {
        window.elephants.push_back({window.sources[flow.source].source.place, flow.key,
                                    Estimate::exactly(flow.weighted_packets),
                                    Estimate::exactly(flow.weighted_bytes)});
    }
    keep_top(window, 100, SortBy::bytes);
    census_.close_window(std::array<SourceId, 2>{0, 1});
    census_.annotate(window);
    return window;
}

}  // namespace tusk::testing
