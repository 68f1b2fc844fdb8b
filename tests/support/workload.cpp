#include "tests/support/workload.h"

#include <netinet/in.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <random>
#include <sstream>

#include "base/error.h"

namespace tusk::testing {
namespace {

constexpr uint32_t ip_and_udp_bytes = 28;
constexpr size_t ip_length_at = 16;
constexpr size_t source_address_at = 26;
constexpr size_t source_port_at = 34;

// The top bits of a flow's number go into the address, behind 10., and the lowest into the port.
void write_flow_number(uint32_t flow, uint8_t* address) {
    address[1] = static_cast<uint8_t>(flow >> 24);
    address[2] = static_cast<uint8_t>(flow >> 16);
    address[3] = static_cast<uint8_t>(flow >> 8);
}

uint16_t port_of_flow(uint32_t flow) {
    return static_cast<uint16_t>(0x8000 | (flow & 0xff));
}

}  // namespace

std::vector<uint32_t> pareto_sizes(size_t flows, double shape, uint64_t seed, uint32_t largest) {
    std::mt19937_64 random(seed);
    std::uniform_real_distribution<double> uniform;
    std::vector<uint32_t> sizes(flows);
    for (uint32_t& size : sizes) {
        size = static_cast<uint32_t>(
            std::min<double>(std::pow(1 - uniform(random), -1 / shape), largest));
    }
    return sizes;
}

std::vector<uint32_t> histogram_sizes(const std::string& path, size_t flows, uint64_t seed,
                                      uint32_t largest) {
    std::ifstream file(path);
    std::vector<std::pair<uint64_t, uint64_t>> ranges;
    std::vector<double> weights;
    for (std::string line; std::getline(file, line);) {
        std::istringstream row(line);
        uint64_t low = 0;
        uint64_t end = 0;
        double weight = 0;
        char comma = 0;
        if (row >> low >> comma >> end >> comma >> weight && 0 < low && low < end) {
            ranges.emplace_back(low, end - 1);
            weights.push_back(weight);
        }
    }
    if (ranges.empty()) {
        throw Error(path + " has no rows of lowest size, highest size + 1, flows");
    }
    std::mt19937_64 random(seed);
    std::discrete_distribution<size_t> pick(weights.begin(), weights.end());
    std::vector<uint32_t> sizes(flows);
    for (uint32_t& size : sizes) {
        const auto [low, high] = ranges[pick(random)];
        size = static_cast<uint32_t>(
            std::min<uint64_t>(std::uniform_int_distribution(low, high)(random), largest));
    }
    return sizes;
}

Workload shuffled(std::vector<uint32_t> sizes, uint64_t seed) {
    Workload workload{std::move(sizes), {}};
    for (uint32_t flow = 0; flow < workload.sizes.size(); ++flow) {
        workload.order.insert(workload.order.end(), workload.sizes[flow], flow);
    }
    std::shuffle(workload.order.begin(), workload.order.end(), std::mt19937_64(seed));
    return workload;
}

Workload bursty(std::vector<uint32_t> sizes, uint32_t burst, uint64_t seed) {
    std::vector<uint32_t> bursts(sizes.size());
    std::ranges::transform(sizes, bursts.begin(),
                           [burst](uint32_t size) { return (size + burst - 1) / burst; });
    const Workload turns = shuffled(std::move(bursts), seed);
    Workload workload{sizes, {}};
    for (const uint32_t flow : turns.order) {
        const uint32_t packets = std::min(sizes[flow], burst);
        workload.order.insert(workload.order.end(), packets, flow);
        sizes[flow] -= packets;
    }
    return workload;
}

Workload staggered(std::vector<uint32_t> sizes, uint64_t seed) {
    std::mt19937_64 random(seed);
    std::uniform_real_distribution<double> uniform;
    std::vector<std::pair<double, uint32_t>> packets;
    for (uint32_t flow = 0; flow < sizes.size(); ++flow) {
        const double start = uniform(random);
        const double span = uniform(random) * 0.002 * std::sqrt(sizes[flow]);
        for (uint32_t packet = 0; packet < sizes[flow]; ++packet) {
            packets.emplace_back(start + uniform(random) * span, flow);
        }
    }
    std::ranges::sort(packets);
    Workload workload{std::move(sizes), std::vector<uint32_t>(packets.size())};
    std::ranges::transform(packets, workload.order.begin(), &std::pair<double, uint32_t>::second);
    return workload;
}

FlowKey key_of_flow(uint32_t flow, bool ipv6) {
    FlowKey key{.src = *Address::parse(ipv6 ? "fd00::" : "10.0.0.0"),
                .dst = *Address::parse(ipv6 ? "2001:db8::1" : "192.0.2.1"),
                .proto = IPPROTO_UDP,
                .sport = port_of_flow(flow),
                .dport = 9};
    write_flow_number(flow, key.src.bytes.data());
    return key;
}

uint32_t flow_of_key(const FlowKey& key) {
    const auto& address = key.src.bytes;
    return uint32_t{address[1]} << 24 | address[2] << 16 | address[3] << 8 | (key.sport & 0xff);
}

uint32_t packet_bytes_of_flow(uint32_t flow) {
    return 60 + (flow * 2654435761U >> 8) % 1441;
}

FrameMaker::FrameMaker() : bytes_(frame_of(key_of_flow(0), 0)), frame_{.data = bytes_} {}

const Frame& FrameMaker::of_flow(uint32_t flow, uint32_t packet_bytes, uint32_t segments) {
    const uint32_t payload = packet_bytes - ip_and_udp_bytes;
    const uint32_t length = ip_and_udp_bytes + segments * payload;
    const auto write_16 = [this](size_t at, uint32_t value) {
        bytes_[at] = static_cast<uint8_t>(value >> 8);
        bytes_[at + 1] = static_cast<uint8_t>(value);
    };
    write_flow_number(flow, &bytes_[source_address_at]);
    write_16(source_port_at, port_of_flow(flow));
    write_16(ip_length_at, length);
    frame_.wire_length = 14 + length;
    frame_.segment_size = static_cast<uint16_t>(segments > 1 ? payload : 0);
    return frame_;
}

}  // namespace tusk::testing
