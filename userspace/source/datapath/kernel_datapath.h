#pragma once

#include <memory>

#include "base/descriptor.h"
#include "source/datapath/datapath.h"
#include "source/datapath/grace_periods.h"

struct ring_buffer;

namespace tusk {

enum class ProgramKind : uint8_t {
    xdp,
    xdp_frags,  // also takes frames that span several buffers
    tc_ethernet,
    tc_network,  // for a device without an Ethernet header
};

// The datapath in the kernel: one arena, and a program for each source.
class KernelDatapath final : public Datapath {
public:
    // Throws SystemError; with EPERM where BPF may not be used.
    KernelDatapath(const MeterConfig& config, unsigned sources);

    // A program with this source's settings built in. Throws SystemError.
    Descriptor load(SourceId source, ProgramKind kind) const;

    const Arena& arena() const override { return arena_; }
    GraceTicket begin_grace() override { return grace_.begin(); }
    bool is_grace_over(GraceTicket ticket) override { return grace_.is_over(ticket); }
    void await_grace() override { grace_.await(); }
    void drain_taps(const TapVisitor& visit) override;
    bool are_taps_filling() const override { return false; }
    WallTime tap_time(uint64_t stamp, Duration wall_offset) const override {
        return WallTime(Duration(stamp) + wall_offset);
    }

private:
    KernelDatapath(const MeterConfig& config, const Blueprint& blueprint);

    Descriptor arena_map_;
    Arena arena_;
    Descriptor ring_map_;
    const TapVisitor* visitor_ = nullptr;  // during drain_taps
    std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring_;
    GracePeriods grace_;
};

}  // namespace tusk
