#include "source/live/kernel_hooks.h"

#include "base/error.h"
#include "base/log.h"
#include "source/live/access.h"
#include "source/live/bpf_link.h"
#include "source/live/clsact_filter.h"

namespace tusk {
namespace {

// On these, the decrypted packets are the device's own traffic.
bool is_ipsec_device(const Link& link) {
    return link.kind == "xfrm" || link.kind == "vti" || link.kind == "vti6";
}

}  // namespace

KernelHooks::KernelHooks(const MeterConfig& config, unsigned sources)
    : means_(kernel_means(config)), datapath_(config, sources) {}

void KernelHooks::try_loading() {
    program(0, ProgramKind::tc_ethernet, Decrypted::seen_again);
}

int KernelHooks::program(SourceId source, ProgramKind kind, Decrypted decrypted) {
    Descriptor& loaded = programs_[{source, kind, decrypted}];
    if (!loaded) {
        loaded = datapath_.load(source, kind, decrypted);
    }
    return loaded.get();
}

int KernelHooks::tc_program(const Link& link, const HookPlan& plan) {
    const bool sees_again = plan.direction == Direction::ingress && !is_ipsec_device(link);
    return program(
        plan.source,
        link.framing == Framing::ethernet ? ProgramKind::tc_ethernet : ProgramKind::tc_network,
        sees_again ? Decrypted::seen_again : Decrypted::unseen);
}

EgressTracepoint& KernelHooks::tracepoint() {
    return tracepoint_ ? *tracepoint_ : tracepoint_.emplace(datapath_);
}

void KernelHooks::prepare(const Device& device, HookPlan& plan) {
    if (plan.choice.hook == Hook::tracepoint) {
        try {
            tracepoint();
            return;
        } catch (const SystemError& refusal) {
            means_.tracepoint_obstacle = std::string("for the tracepoint, tusk ") + refusal.what();
            plan.choice = choose_hook(device, plan.direction, WantedHook::automatic, means_);
        }
    }
    if (plan.choice.hook == Hook::tc || plan.choice.may_fall_back) {
        tc_program(device.link, plan);
    }
    if (plan.choice.hook != Hook::tc) {
        program(plan.source, ProgramKind::xdp_frags);
        if (device.link.kind.empty() && device.driver.xdp != XdpSupport::multi_buffer) {
            program(plan.source, ProgramKind::xdp);
        }
    }
}

PlacedHook KernelHooks::place(const Device& device, const HookPlan& plan) {
    const Link& link = device.link;
    if (plan.choice.hook == Hook::tracepoint) {
        return {plan.choice, tracepoint().watch(link, plan.source)};
    }
    if (plan.choice.hook == Hook::tc) {
        return {plan.choice, attach_tc(link, plan)};
    }
    try {
        return {plan.choice, attach_xdp(link, plan)};
    } catch (const SystemError& refusal) {
        if (!plan.choice.may_fall_back) {
            throw Error(std::string(refusal.what()) + "; try --hook tc");
        }
        const HookChoice tc = choose_tc(device, plan.direction, means_, refusal.what());
        if (!tc.cost.empty()) {
            log_note(link.name + ": " + tc.cost);
        }
        return {tc, attach_tc(link, plan)};
    }
}

void KernelHooks::follow(const Links& links) {
    if (tracepoint_) {
        tracepoint_->follow(links);
    }
}

// Only a multi-buffer program suits jumbo frames, but older kernels and some drivers refuse it.
std::unique_ptr<Attachment> KernelHooks::attach_xdp(const Link& link, const HookPlan& plan) {
    try {
        return link_xdp(program(plan.source, ProgramKind::xdp_frags), link, plan.choice.hook);
    } catch (const SystemError& refusal) {
        if (refusal.code() != EINVAL && refusal.code() != EOPNOTSUPP) {
            throw;
        }
        return link_xdp(program(plan.source, ProgramKind::xdp), link, plan.choice.hook);
    }
}

std::unique_ptr<Attachment> KernelHooks::attach_tc(const Link& link, const HookPlan& plan) {
    if (means_.has_tcx) {
        return link_tcx(tc_program(link, plan), link, plan.direction);
    }
    return std::make_unique<ClsactFilter>(tc_program(link, plan), link, plan.direction);
}

}  // namespace tusk
