#include "tests/tools/mix.h"

#include <netinet/in.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

std::vector<MixFlow> transfers() {
    const char* server = "192.0.2.10";
    const char* server6 = "2001:db8::10";
    return {
        {key_of("198.51.100.7", server, IPPROTO_TCP, 873, 51514), 90'000, 1500},
        {key_of("2001:db8:7::2", server6, IPPROTO_TCP, 443, 40122), 52'000, 1500},
        {key_of("203.0.113.80", server, IPPROTO_UDP, 443, 58200), 33'000, 1280},
        {key_of("198.51.100.21", server, IPPROTO_TCP, 5432, 36870), 21'000, 900},
        {key_of("2001:db8:9::5", server6, IPPROTO_TCP, 2049, 811), 9'000, 1500},
        {key_of("203.0.113.9", server, IPPROTO_TCP, 60311, 22), 4'000, 1420},
    };
}

MixFlow mouse(uint32_t number, std::mt19937_64& random) {
    constexpr double pareto_shape = 1.3;
    constexpr double most_packets = 3000;
    FlowKey key = key_of("198.19.0.0", "192.0.2.10", IPPROTO_TCP,
                         static_cast<uint16_t>(32768 + number / 65536), 443);
    key.src.bytes[2] = static_cast<uint8_t>(number >> 8);
    key.src.bytes[3] = static_cast<uint8_t>(number);
    const double uniform = 1 - std::generate_canonical<double, 53>(random);
    const double packets = std::min(std::pow(uniform, -1 / pareto_shape), most_packets);
    return {key, static_cast<uint32_t>(packets), static_cast<uint32_t>(60 + random() % 500)};
}

}  // namespace

Mix make_mix(uint64_t seed, uint32_t mice) {
    std::mt19937_64 random(seed);
    Mix mix{.flows = transfers()};
    for (uint32_t number = 0; number < mice; ++number) {
        mix.flows.push_back(mouse(number, random));
    }
    for (uint32_t flow = 0; flow < mix.flows.size(); ++flow) {
        mix.order.insert(mix.order.end(), mix.flows[flow].packets, flow);
    }
    std::shuffle(mix.order.begin(), mix.order.end(), random);
    return mix;
}

}  // namespace tusk::testing
