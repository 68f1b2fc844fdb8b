#pragma once

#include <memory>

#include "tests/support/packets.h"

struct bench;

namespace tusk::testing {

enum class Hook : uint8_t { xdp, tc };
enum class Framing : uint8_t { ipv4, ipv6, vxlan };
enum class Mix : uint8_t { one_flow, pareto, flood };
enum class Cpus : uint8_t { one, two_apart, two_together };  // the two on separate flows, or not

struct Traffic {
    Hook hook = Hook::xdp;
    Framing framing = Framing::ipv4;
    Mix mix = Mix::one_flow;
    Cpus cpus = Cpus::one;
    uint32_t segments = 1;  // more: each packet is an offloaded aggregate, for tc
};

// Runs a script of packets through a program, under BPF_PROG_TEST_RUN.
class Driver {
public:
    explicit Driver(const Traffic& traffic);

    int empty_program() const;
    int yardstick_program() const;

    // Nanoseconds per packet on each CPU, the driver's own cost included.
    double time(int program, uint32_t packets);

private:
    double run(unsigned runner, uint32_t packets) const;

    Traffic traffic_;
    std::unique_ptr<bench, void (*)(bench*)> skeleton_;
    Bytes frame_;
};

}  // namespace tusk::testing
