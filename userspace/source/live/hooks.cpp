#include "source/live/hooks.h"

#include <map>

#include "base/error.h"
#include "source/datapath/host_datapath.h"
#include "source/datapath/kernel_datapath.h"
#include "source/live/bpf_link.h"
#include "source/live/clsact_filter.h"

namespace tusk {
namespace {

class KernelHooks : public Hooks {
public:
    KernelHooks(const MeterConfig& config, unsigned sources) : datapath_(config, sources) {}

    Datapath& datapath() override { return datapath_; }

    PlacedHook place(const Link& link, Direction direction, SourceId source,
                     const HookChoice& plan) override {
        if (plan.hook == Hook::tc) {
            return {plan, attach_tc(link, direction, source)};
        }
        try {
            return {plan, attach_xdp(link, plan.hook, source)};
        } catch (const SystemError& refusal) {
            if (!plan.may_fall_back) {
                throw Error(std::string(refusal.what()) + "; try --hook tc");
            }
            return {{Hook::tc, refusal.what()}, attach_tc(link, direction, source)};
        }
    }

private:
    // Programs stay loaded, so that a device that returns needs neither the verifier nor
    // CAP_PERFMON again.
    int program(SourceId source, ProgramKind kind) {
        Descriptor& loaded = programs_[{source, kind}];
        if (!loaded) {
            loaded = datapath_.load(source, kind);
        }
        return loaded.get();
    }

    // Only a multi-buffer program suits jumbo frames, but older kernels and some drivers refuse it.
    std::unique_ptr<Attachment> attach_xdp(const Link& link, Hook hook, SourceId source) {
        try {
            return link_xdp(program(source, ProgramKind::xdp_frags), link, hook);
        } catch (const SystemError& refusal) {
            if (refusal.code() != EINVAL && refusal.code() != EOPNOTSUPP) {
                throw;
            }
            return link_xdp(program(source, ProgramKind::xdp), link, hook);
        }
    }

    std::unique_ptr<Attachment> attach_tc(const Link& link, Direction direction, SourceId source) {
        const int loaded =
            program(source, link.framing == Framing::ethernet ? ProgramKind::tc_ethernet
                                                              : ProgramKind::tc_network);
        if (kernel_has_tcx()) {
            return link_tcx(loaded, link, direction);
        }
        return std::make_unique<ClsactFilter>(loaded, link, direction);
    }

    KernelDatapath datapath_;
    std::map<std::pair<SourceId, ProgramKind>, Descriptor> programs_;
};

class SocketHooks : public Hooks {
public:
    SocketHooks(const MeterConfig& config, unsigned sources) : datapath_(config, sources) {}

    Datapath& datapath() override { return datapath_; }

    PlacedHook place(const Link& link, Direction direction, SourceId source,
                     const HookChoice& plan) override {
        auto ring = std::make_unique<PacketRing>(
            link, direction, [this, source](const Frame& frame) { datapath_.feed(source, frame); });
        PacketRing* borrowed = ring.get();
        return {plan, std::move(ring), borrowed};
    }

private:
    HostDatapath datapath_;
};

}  // namespace

std::unique_ptr<Hooks> make_hooks(Engine engine, const MeterConfig& config, unsigned sources) {
    if (engine == Engine::kernel) {
        return std::make_unique<KernelHooks>(config, sources);
    }
    return std::make_unique<SocketHooks>(config, sources);
}

}  // namespace tusk
