#include "source/live/hooks.h"

#include <fmt/core.h>

#include "base/error.h"
#include "source/datapath/host_datapath.h"
#include "source/live/access.h"
#include "source/live/kernel_hooks.h"

namespace tusk {
namespace {

class SocketHooks : public Hooks {
public:
    SocketHooks(const MeterConfig& config, unsigned sources) : datapath_(config, sources) {}

    Datapath& datapath() override { return datapath_; }
    const Means& means() const override { return means_; }
    void prepare(const Device& /*device*/, HookPlan& /*plan*/) override {}

    PlacedHook place(const Device& device, const HookPlan& plan) override {
        auto ring = std::make_unique<PacketRing>(
            device.link, plan.direction,
            [this, source = plan.source](const Frame& frame) { datapath_.feed(source, frame); });
        PacketRing* borrowed = ring.get();
        return {plan.choice, std::move(ring), borrowed};
    }

private:
    Means means_{.engine = Engine::socket};
    HostDatapath datapath_;
};

// Null, with the reason in `obstacle`, if the programs do not load.
std::unique_ptr<Hooks> try_kernel_hooks(const MeterConfig& config, unsigned sources,
                                        std::string& obstacle) {
    try {
        auto hooks = std::make_unique<KernelHooks>(config, sources);
        hooks->try_loading();
        return hooks;
    } catch (const SystemError& refusal) {
        const std::string age = old_kernel_obstacle();
        obstacle = age.empty() ? refusal.what() : age;
        return nullptr;
    }
}

OpenedHooks open_best_hooks(const MeterConfig& config, unsigned sources) {
    const bool has_socket = packet_socket_obstacle().empty();
    std::string obstacle = bpf_obstacle();
    if (obstacle.empty() && has_socket) {
        obstacle = old_kernel_obstacle();
    }
    if (obstacle.empty()) {
        if (auto hooks = try_kernel_hooks(config, sources, obstacle)) {
            return {std::move(hooks)};
        }
    }
    if (!has_socket) {
        throw Error(
            "cannot load BPF (nor fall back on the socket hook, which needs CAP_NET_RAW): " +
            obstacle);
    }
    return {std::make_unique<SocketHooks>(config, sources), obstacle};
}

}  // namespace

OpenedHooks open_hooks(WantedHook wanted, const MeterConfig& config, unsigned sources) {
    if (wanted == WantedHook::automatic) {
        return open_best_hooks(config, sources);
    }
    if (wanted == WantedHook::socket) {
        if (const std::string obstacle = packet_socket_obstacle(); !obstacle.empty()) {
            throw Error("cannot open a packet socket: " + obstacle);
        }
        return {std::make_unique<SocketHooks>(config, sources)};
    }
    if (const std::string obstacle = bpf_obstacle(); !obstacle.empty()) {
        throw Error(fmt::format("cannot load BPF for --hook {}: {}", name_of(wanted), obstacle));
    }
    return {std::make_unique<KernelHooks>(config, sources)};
}

}  // namespace tusk
