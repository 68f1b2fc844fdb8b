#include "tests/bench/datapath/driver.h"

#include <bpf/bpf.h>
#include <linux/bpf.h>
#include <netinet/in.h>

#include <future>
#include <numeric>

#include "base/error.h"
#include "tests/bench/datapath/script.h"
#include "tests/support/cpus.h"
#include "tests/support/tunnels.h"
#include "tests/support/workload.h"

#include "bench.skel.h"

namespace tusk::testing {
namespace {

constexpr uint32_t payload_bytes = 64;
constexpr size_t pareto_flows = 556'000;

// The largest flows are cut short until all fit, and the first takes what room is left.
std::vector<uint32_t> pareto_sizes_filling_the_script() {
    for (uint32_t largest = SCRIPT_PACKETS;; largest -= largest / 8) {
        std::vector<uint32_t> sizes = pareto_sizes(pareto_flows, 1.1, 1, largest);
        const uint64_t packets = std::accumulate(sizes.begin(), sizes.end(), uint64_t{0});
        if (packets <= SCRIPT_PACKETS) {
            sizes.front() += static_cast<uint32_t>(SCRIPT_PACKETS - packets);
            return sizes;
        }
    }
}

// The flow of each line of the script.
std::vector<uint32_t> flow_order(Mix mix) {
    std::vector<uint32_t> order(SCRIPT_PACKETS);
    if (mix == Mix::flood) {
        std::iota(order.begin(), order.end(), 0);
    } else if (mix == Mix::pareto) {
        order = shuffled(pareto_sizes_filling_the_script(), 1).order;
    }
    return order;
}

Bytes first_frame(Framing framing) {
    const Layer segment = tcp(1, 2, payload_bytes);
    if (framing == Framing::ipv6) {
        return ethernet(ipv6("2001:db8::1", "2001:db8::2", segment));
    }
    const Layer packet = ipv4("192.0.2.1", "192.0.2.2", segment);
    return ethernet(framing == Framing::ipv4 ? packet
                                             : ipv4("192.0.2.8", "192.0.2.9", vxlan(1, 7, packet)));
}

script_runner runner_for(const Traffic& traffic, unsigned index) {
    const uint32_t network = traffic.framing == Framing::vxlan ? 64 : 14;
    const bool is_ipv6 = traffic.framing == Framing::ipv6;
    return {.src_at = network + (is_ipv6 ? 20 : 12),
            .dst_at = network + (is_ipv6 ? 36 : 16),
            .ports_at = network + (is_ipv6 ? 40 : 20),
            .dst_per_lap = traffic.mix == Mix::flood ? 2U : 0U,
            .dst_offset = traffic.cpus == Cpus::two_apart ? index : 0};
}

}  // namespace

Driver::Driver(const Traffic& traffic)
    : traffic_(traffic),
      skeleton_(bench::open_and_load(), bench::destroy),
      frame_(first_frame(traffic.framing)) {
    if (!skeleton_) {
        throw SystemError("cannot load the benchmark's BPF programs");
    }
    for (unsigned index = 0; index < SCRIPT_RUNNERS; ++index) {
        skeleton_->bss->runners[index] = runner_for(traffic, index);
    }
    script_line* line = skeleton_->bss->script;
    for (const uint32_t flow : flow_order(traffic.mix)) {
        *line++ = {htonl(0x0a000000 | flow >> 8), htonl(0xc0000201),
                   htons(static_cast<uint16_t>(0x8000 | (flow & 0xff))), htons(443)};
    }
}

int Driver::empty_program() const {
    const auto& programs = skeleton_->progs;
    return bpf_program__fd(traffic_.hook == Hook::xdp ? programs.xdp_empty : programs.tc_empty);
}

int Driver::yardstick_program() const {
    const auto& programs = skeleton_->progs;
    return bpf_program__fd(traffic_.hook == Hook::xdp ? programs.xdp_yardstick
                                                      : programs.tc_yardstick);
}

double Driver::run(unsigned runner, uint32_t packets) const {
    const PinnedToCpu pinned(runner);
    Bytes frame = frame_;
    frame[0] = static_cast<uint8_t>(2 * SCRIPT_RUNNERS + runner);
    bpf_test_run_opts options{.sz = sizeof options,
                              .data_in = frame.data(),
                              .data_size_in = static_cast<uint32_t>(frame.size()),
                              .repeat = static_cast<int>(packets)};
    __sk_buff context{};
    if (traffic_.segments > 1) {
        context.gso_segs = traffic_.segments;
        context.gso_size = payload_bytes / traffic_.segments;
        options.ctx_in = &context;
        options.ctx_size_in = sizeof context;
    }
    const auto& programs = skeleton_->progs;
    const int driver =
        bpf_program__fd(traffic_.hook == Hook::xdp ? programs.xdp_driver : programs.tc_driver);

    // The kernel's own figure is in whole nanoseconds, and this leaves out the daemon's turns.
    const Duration before = thread_cpu_time();
    if (bpf_prog_test_run_opts(driver, &options) != 0) {
        throw SystemError("cannot run the driver");
    }
    if (options.retval == 0) {
        throw Error("the driver's tail call failed");
    }
    return static_cast<double>((thread_cpu_time() - before).count()) / packets;
}

double Driver::time(int program, uint32_t packets) {
    const auto& maps = skeleton_->maps;
    const int slot = bpf_map__fd(traffic_.hook == Hook::xdp ? maps.xdp_subject : maps.tc_subject);
    const uint32_t index = 0;
    if (bpf_map_update_elem(slot, &index, &program, BPF_ANY) != 0) {
        throw SystemError("cannot put a program behind the driver");
    }
    if (traffic_.cpus == Cpus::one) {
        return run(0, packets);
    }
    auto other = std::async(std::launch::async, [&] { return run(1, packets); });
    const double own = run(0, packets);
    return (own + other.get()) / 2;
}

}  // namespace tusk::testing
