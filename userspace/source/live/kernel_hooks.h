#pragma once

#include <map>
#include <optional>
#include <tuple>

#include "source/live/egress_tracepoint.h"
#include "source/live/hooks.h"

namespace tusk {

// XDP, tc and the tracepoint.
class KernelHooks : public Hooks {
public:
    // Throws Error.
    KernelHooks(const MeterConfig& config, unsigned sources);

    // Loads the program that the first source most likely needs. Throws SystemError.
    void try_loading();

    Datapath& datapath() override { return datapath_; }
    const Means& means() const override { return means_; }
    void prepare(const Device& device, HookPlan& plan) override;
    PlacedHook place(const Device& device, const HookPlan& plan) override;
    void follow(const Links& links) override;
    bool counts_at_ports(const Link& link) const override {
        return tracepoint_ && tracepoint_->counts_at_ports(link.index);
    }

private:
    int program(SourceId source, ProgramKind kind, Decrypted decrypted = Decrypted::unseen);
    int tc_program(const Link& link, const HookPlan& plan);
    EgressTracepoint& tracepoint();
    std::unique_ptr<Attachment> attach_xdp(const Link& link, const HookPlan& plan);
    std::unique_ptr<Attachment> attach_tc(const Link& link, const HookPlan& plan);

    Means means_;
    KernelDatapath datapath_;
    // Programs stay loaded, so that a device that returns needs neither the verifier nor
    // CAP_PERFMON again.
    std::map<std::tuple<SourceId, ProgramKind, Decrypted>, Descriptor> programs_;
    std::optional<EgressTracepoint> tracepoint_;
};

}  // namespace tusk
