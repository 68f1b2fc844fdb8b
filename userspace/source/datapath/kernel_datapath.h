#pragma once

#include <memory>

#include "base/descriptor.h"
#include "source/datapath/burst_poller.h"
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

// Whether a tc program meets packets again once policy IPsec has decrypted them.
enum class Decrypted : uint8_t { unseen, seen_again };

// Room in the tracepoint's map for the ports of bonds, beyond one device for each source.
inline constexpr unsigned spare_senders = 16;

// This host, as a place for that many sources. Throws SystemError.
Site kernel_site(unsigned sources);

// The datapath in the kernel: one shared state, and the programs that count in it.
class KernelDatapath final : public Datapath {
public:
    // Throws SystemError; with EPERM where BPF may not be used.
    KernelDatapath(const MeterConfig& config, unsigned sources);
    KernelDatapath(const MeterConfig& config, const Layout& layout);

    // A program with this source's settings built in. Throws SystemError.
    Descriptor load(SourceId source, ProgramKind kind,
                    Decrypted decrypted = Decrypted::unseen) const;
    // The one program for all egress sources of a network namespace. The hash map `senders` gives
    // each watched interface's source by its index. Throws SystemError.
    Descriptor load_tracepoint(int senders, uint64_t network_cookie) const;

    const SharedState& state() const override { return state_; }
    GraceTicket begin_grace() override { return grace_.begin(); }
    bool is_grace_over(GraceTicket ticket) override { return grace_.is_over(ticket); }
    void await_grace() override { grace_.await(); }
    void watch_bursts() override { bursts_.start(); }
    double take_peak(SourceId source) override { return bursts_.take_peak(source); }
    void drain_taps(const TapVisitor& visit) override;
    bool are_taps_filling() const override { return false; }
    WallTime tap_time(uint64_t stamp, Duration wall_offset) const override {
        return WallTime(Duration(stamp) + wall_offset);
    }

private:
    Descriptor state_map_;
    SharedState state_;
    Descriptor ring_map_;
    const TapVisitor* visitor_ = nullptr;  // during drain_taps
    std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring_;
    GracePeriods grace_;
    BurstPoller bursts_{state_};
};

}  // namespace tusk
