#include "annotate/tcp/diagnosis.h"

#include <algorithm>

namespace tusk {
namespace {

using namespace std::chrono_literals;

constexpr uint32_t least_backlog = 4 << 10;
constexpr Duration shortest_backlog = 20ms;
// The sample is taken a little after the window has closed.
constexpr double sample_slack = 1.2;
// A flow's start is known to within a sweep, which must not be taken for idleness.
constexpr Duration start_slack = 1s;

// A connection that has carried no more than this window saw began in it, with every count at zero.
std::optional<TcpSample> baseline_of(const TcpStretch& stretch) {
    const TcpSample& after = stretch.after;
    if (const auto& before = stretch.before; before && before->bytes_acked <= after.bytes_acked &&
                                             before->bytes_received <= after.bytes_received) {
        return before;
    }
    const auto carried =
        static_cast<double>(stretch.is_sent ? after.bytes_acked : after.bytes_received);
    return carried <= sample_slack * stretch.most_bytes
               ? std::optional(TcpSample{.time = std::min(stretch.start + start_slack, after.time)})
               : std::nullopt;
}

TcpLimit limit_of_sender(const std::optional<TcpSample>& baseline, const TcpStretch& stretch) {
    const TcpSample& after = stretch.after;
    const TcpSample before = baseline.value_or(TcpSample{.time = after.time});
    // The SYN and the FIN count as a byte each.
    if (after.bytes_acked - before.bytes_acked <= 2 && after.unsent == 0 &&
        after.retransmits == before.retransmits) {
        return TcpLimit::unknown;
    }
    const Duration sending = after.sending - before.sending;
    const Duration receiver = after.receiver_limited - before.receiver_limited;
    const Duration buffer = after.buffer_limited - before.buffer_limited;
    const Duration idle =
        stretch.is_draining ? 0s : after.time - before.time - sending - receiver - buffer;
    // A steady trickle always has data under way too, but never any that waits.
    const bool trickles = !stretch.is_draining && after.is_app_limited && after.unsent == 0 &&
                          before.unsent == 0 && after.retransmits == before.retransmits;
    const std::pair<Duration, TcpLimit> times[] = {
        {trickles ? idle + sending : idle, TcpLimit::application},
        {trickles ? 0s : sending, TcpLimit::network},
        {receiver, TcpLimit::receiver},
        {buffer, TcpLimit::sender_buffer}};
    const auto [longest, limit] = std::ranges::max(times);
    return longest > 0s ? limit : TcpLimit::unknown;
}

// Whether data lies unread for longer than the network takes to bring it.
bool is_reader_behind(const TcpStretch& stretch) {
    const TcpSample& after = stretch.after;
    const uint32_t backlog = std::min(after.unread, stretch.before.value_or(after).unread);
    const Duration patience =
        std::max<Duration>(shortest_backlog, 2 * std::chrono::microseconds(after.rtt_us));
    return backlog >= least_backlog && backlog * to_seconds(after.time - stretch.start) >
                                           stretch.most_bytes * to_seconds(patience);
}

}  // namespace

TcpHealth diagnose_tcp(const TcpStretch& stretch) {
    const TcpSample& after = stretch.after;
    const std::optional<TcpSample> before = baseline_of(stretch);
    const auto added = [&](uint32_t TcpSample::*count) -> std::optional<uint64_t> {
        if (!before && after.*count > 0) {
            return std::nullopt;
        }
        return static_cast<uint32_t>(after.*count - before.value_or(TcpSample()).*count);
    };
    TcpHealth health{.rtt_us = after.rtt_us,
                     .min_rtt_us = after.min_rtt_us == UINT32_MAX ? 0 : after.min_rtt_us};
    if (stretch.is_sent) {
        health.retransmits = added(&TcpSample::retransmits);
        health.limited_by = limit_of_sender(before, stretch);
        return health;
    }
    health.out_of_order = added(&TcpSample::out_of_order);
    health.limited_by = is_reader_behind(stretch) ? TcpLimit::receiver : TcpLimit::unknown;
    return health;
}

}  // namespace tusk
