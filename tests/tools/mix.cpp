#include "tests/tools/mix.h"

#include <netinet/in.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace tusk::testing {
namespace {

FlowKey mix_key(const char* src, uint16_t sport, const char* dst, uint16_t dport, uint8_t proto) {
    return {Address::parse(src).value(), Address::parse(dst).value(), proto, sport, dport};
}

std::vector<MixFlow> transfers() {
    const char* server = "192.0.2.10";
    const char* server6 = "2001:db8::10";
    return {
        {mix_key("198.51.100.7", 873, server, 51514, IPPROTO_TCP), 90'000, 1500},
        {mix_key("2001:db8:7::2", 443, server6, 40122, IPPROTO_TCP), 52'000, 1500},
        {mix_key("203.0.113.80", 443, server, 58200, IPPROTO_UDP), 33'000, 1280},
        {mix_key("198.51.100.21", 5432, server, 36870, IPPROTO_TCP), 21'000, 900},
        {mix_key("2001:db8:9::5", 2049, server6, 811, IPPROTO_TCP), 9'000, 1500},
        {mix_key("203.0.113.9", 60311, server, 22, IPPROTO_TCP), 4'000, 1420},
    };
}

MixFlow mouse(uint32_t number, std::mt19937_64& random) {
    constexpr double pareto_shape = 1.3;
    constexpr double most_packets = 3000;
    FlowKey key = mix_key("198.19.0.0", static_cast<uint16_t>(32768 + number / 65536), "192.0.2.10",
                          443, IPPROTO_TCP);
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
