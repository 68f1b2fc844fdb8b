#include "tests/support/windows.h"
#include "stats/shares/breakdown_sums.h"

namespace tusk::testing {

FlowKey key_of(std::string_view src, std::string_view dst, uint8_t proto, uint16_t sport,
               uint16_t dport) {
    return {Address::parse(src).value(), Address::parse(dst).value(), proto, sport, dport};
}

Window window_of(int64_t index, std::vector<Elephant> flows) {
    const WallTime start(std::chrono::seconds(1767582000 + 5 * index));
    Window window{.host = "web1",
                  .start = start,
                  .end = start + std::chrono::seconds(5),
                  .elephant_packets = 20,
                  .elephants = std::move(flows)};
    for (const Elephant& flow : window.elephants) {
        window.totals.packets += static_cast<uint64_t>(flow.packets.est);
        window.totals.bytes += static_cast<uint64_t>(flow.bytes.est);
    }
    window.totals.tracked_packets = window.totals.packets;
    window.sources = {{{.hook = "capture"}, window.totals.packets, window.totals.bytes}};
    return window;
}

Window full_window() {
    const Place in{"eth0", Direction::ingress};
    const Place out{"eth0", Direction::egress};
    FlowKey tunnelled = key_of("10.1.0.7", "10.2.0.9", 17, 4000, 53);
    tunnelled.tunnel = Tunnel::vxlan;
    tunnelled.tunnel_id = 42;
    FlowKey fragments = key_of("198.51.100.77", "192.0.2.9", 17, 0, 0);
    fragments.fragment = true;

    Window window = window_of(0);
    window.exact = false;
    window.totals = {480000, 600000000, 400000, 80000, 12, 3, 700, 41, 5};
    window.sources = {{{in, "xdp", 2, 1500, 1000000000}, 400000, 520000000},
                      {{out, "socket", 2, 1500, 1000000000}, 80000, 80000000, 5}};
    window.sources[0].queue_drops = 0;
    window.sources[1].queue_drops = 1900;
    window.sampling = {1.0 / 64, 1.0 / 16, 20, 61000, 65536};
    window.elephants = {
        {in,
         key_of("198.51.100.20", "192.0.2.9"),
         Estimate::exactly(200000),
         Estimate::exactly(300000000),
         {hostile_name, 812, "www-data", "/system.slice/nginx.service"},
         {.service = "https"}},
        {out,
         key_of("2001:db8:85a3:8d3:1319:8a2e:370:7348", "2001:db8:1234:5678:9abc:def0:1234:5678"),
         {40019.4, 40000, 40060.2},
         {60029100, 60000000, 60090300},
         {"postgres", 77, "postgres", "/docker/4f2a9c", "4f2a9c"}},
        {in,
         tunnelled,
         {9000, 7800, 10300},
         {9000000, 7700000, 10400000},
         {},
         {"ns.example", "db.example", "domain"}},
        {in, fragments, {45, 26, 140}, {67500, 39000, 210000}}};
    window.unlisted = {120, 61000.5};
    window.new_flows = {52000, 50100, 53900};
    window.flows = {50000.25, 48000, 52000};
    window.size_distribution = {{1, 1, {26000, 24700, 27300}}, {2, 3, {13000, 12100, 13900}},
                                {4, 7, {6000, 5400, 6650}},    {8, 15, {2800, 2400, 3250}},
                                {16, 31, {1400, 1300, 1500}},  {32, 63, {-2.5, -40, 35}},
                                {64, 127, {500, 495, 520}},    {128, 255, Estimate::exactly(300)}};
    window.byte_distribution = {{32, 63, {20000, 19000, 21000}}, {64, 127, {30000, 28600, 31400}}};
    window.size_counts = {{1, 1, {26000, 24700, 27300}}, {2, 2, {8600, 7900, 9300}}};
    window.split = {{{48400, 46400, 50400}, {2.1e7, 1.9e7, 2.3e7}},
                    {{1600, 1550, 1650}, {5.1e8, 5.05e8, 5.15e8}}};
    window.fits = {GeometricFit{0.41, 0.06}, ParetoFit{1.12, 32, 0.02}};
    window.sampled = {7500, 0.031, {1600, 1200, 2100}, {{64, 0, {800, 600, 1100}}}};
    window.lifetimes = {LifetimeMethod::u_ride,
                        std::chrono::seconds(1),
                        950,
                        {12.5, 11, 14.25},
                        {{1, Estimate::exactly(1)}, {10, {0.31, 0.28, 0.34}}}};
    window.elephants[0].began = window.start - std::chrono::minutes(1);
    window.elephants[0].peak_bits_per_second = 480000000;
    window.finished = {
        {in, fragments, window.start - std::chrono::hours(1), window.end, {90, 135000}}};
    window.breakdown = breakdown_of_listed(window);
    return window;
}

}  // namespace tusk::testing
