// Raw traffic for a test's veth pair. The frames are addressed to no interface's MAC, so the
// receiver's hooks see them and its stack neither answers nor forwards them.
#include <fmt/core.h>
#include <netinet/in.h>

#include "base/error.h"
#include "base/quantities.h"
#include "tests/support/cases.h"
#include "tests/tools/frame_sender.h"
#include "tests/tools/mix.h"

namespace tusk::testing {
namespace {

constexpr const char* usage = R"(usage:
  traffic cases
      Print the table of packet cases, one JSON record a line.
  traffic mix INTERFACE SEED MICE
      Send six transfers among MICE flows of Pareto sizes, and print each flow's truth.
  traffic rounds INTERFACE FIRST FLOWS RUN ROUNDS [fin]
      ROUNDS times over, send RUN 40-byte packets of each of FLOWS flows, numbered from FIRST.
      Flow N is TCP from 198.19.0.1 port N % 65536 to 198.19.0.2 port N / 65536.
      With `fin`, each run's last packet closes its flow.)";

constexpr unsigned most_seconds = 900;

std::string key_fields(const FlowKey& key) {
    return fmt::format(R"("src":"{}","dst":"{}","proto":{},"sport":{},"dport":{},"fragment":{},)"
                       R"("tunnel":"{}","tunnel_id":{})",
                       key.src.to_string(), key.dst.to_string(), key.proto, key.sport, key.dport,
                       key.fragment, name_of(key.tunnel), key.tunnel_id);
}

void print_cases() {
    for (const PacketCase& packet : packet_cases()) {
        std::string hex;
        for (const uint8_t byte : packet.frame) {
            hex += fmt::format("{:02x}", byte);
        }
        fmt::print(R"({{"name":"{}","verdict":"{}","bytes":{},"key":{{{}}},"inner":{{{}}},)"
                   "\"frame\":\"{}\"}}\n",
                   packet.name, name_of(packet.verdict), packet.ip_bytes, key_fields(packet.key),
                   key_fields(packet.expected_key(true)), hex);
    }
}

void send_mix(FrameSender sender, const Mix& mix) {
    std::vector<Bytes> frames;
    frames.reserve(mix.flows.size());
    for (const MixFlow& flow : mix.flows) {
        frames.push_back(frame_of(flow.key, flow.packet_bytes));
    }
    for (const uint32_t flow : mix.order) {
        sender.send(frames[flow]);
    }
    sender.flush();
    for (const MixFlow& flow : mix.flows) {
        fmt::print("{{{},\"packets\":{},\"bytes\":{}}}\n", key_fields(flow.key), flow.packets,
                   uint64_t{flow.packets} * flow.packet_bytes);
    }
}

struct Rounds {
    uint64_t first;
    uint64_t flows;
    uint64_t run;
    uint64_t rounds;
    bool fin;
};

void send_rounds(FrameSender sender, const Rounds& plan) {
    Bytes frame = ethernet(ipv4("198.19.0.1", "198.19.0.2", tcp(0, 0)));
    const std::span segment = std::span(frame).last(20);
    for (uint64_t turn = 0; turn < plan.rounds * plan.flows; ++turn) {
        const uint64_t flow = plan.first + turn % plan.flows;
        segment[0] = static_cast<uint8_t>(flow >> 8);
        segment[1] = static_cast<uint8_t>(flow);
        segment[2] = static_cast<uint8_t>(flow >> 24);
        segment[3] = static_cast<uint8_t>(flow >> 16);
        for (uint64_t left = plan.run; left > 0; --left) {
            segment[13] = plan.fin && left == 1 ? tcp_fin | tcp_ack : tcp_ack;
            sender.send(frame);
        }
    }
    sender.flush();
}

void dispatch(const std::vector<std::string>& words) {
    const auto count = [&](size_t index) {
        return static_cast<uint32_t>(parse_count(words[index], 0, UINT32_MAX));
    };
    const bool fin = words.size() == 7 && words[6] == "fin";
    if (words.size() == 1 && words[0] == "cases") {
        print_cases();
    } else if (words.size() == 4 && words[0] == "mix") {
        send_mix(FrameSender(words[1]), make_mix(count(2), count(3)));
    } else if ((words.size() == 6 || fin) && words[0] == "rounds") {
        send_rounds(FrameSender(words[1]), {count(2), count(3), count(4), count(5), fin});
    } else {
        throw UsageError(usage);
    }
}

}  // namespace
}  // namespace tusk::testing

int main(int argc, char** argv) {
    alarm(tusk::testing::most_seconds);
    try {
        tusk::testing::dispatch({argv + 1, argv + argc});
        return 0;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
