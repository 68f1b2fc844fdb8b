#include "annotate/tcp/tcp_watch.h"

#include <netinet/in.h>
#include <utility>
#include "base/hashing.h"

namespace tusk {
namespace {

constexpr size_t most_samples = 1 << 14;

uint64_t identity_of(const Socket& socket) {
    return mix_words(socket.key.hash(), socket.network);
}

}  // namespace

void TcpWatch::prime(std::span<const Socket> listing) {
    size_t asked = 0;
    for (const Socket& socket : listing) {
        if (socket.key.proto != IPPROTO_TCP || socket.key.remote_port == 0 ||
            ++asked > most_samples) {
            continue;
        }
        if (const std::optional<TcpSample> sample = sampler_(socket)) {
            before_.emplace(identity_of(socket), *sample);
        }
    }
}

void TcpWatch::note_closing(const Socket& socket, const TcpSample& last) {
    // The fuller the table, the larger a newcomer must be: twice, for each sixteenth of it.
    const uint64_t least_bytes = uint64_t{1024} << closed_.size() * 16 / most_samples;
    if (const uint64_t identity = identity_of(socket);
        before_.contains(identity) ||
        (closed_.size() < most_samples && last.bytes_acked + last.bytes_received >= least_bytes)) {
        closed_[identity] = last;
    }
}

TcpHealth TcpWatch::health_of(const Elephant& flow, const TcpEnd& end, Duration start) {
    const uint64_t identity = identity_of(end.socket);
    const auto sample_among = [identity](const Samples& samples) {
        const auto found = samples.find(identity);
        return found == samples.end() ? std::nullopt : std::optional(found->second);
    };
    // The kernel goes on sending what a socket was closed with, so that sample is not its last.
    const std::optional<TcpSample> last = end.is_open ? std::nullopt : sample_among(closed_);
    const bool is_over = last && last->unsent == 0;
    std::optional<TcpSample> after = is_over ? last : sample_among(after_);
    if (!after) {
        after = sampler_(end.socket);
    }
    // Without a round trip, it has never been connected.
    if (!after || after->rtt_us == 0) {
        return {};
    }
    after_[identity] = *after;
    return diagnose_tcp({end.is_sender, flow.bytes.hi, start, sample_among(before_), *after,
                         !end.is_open && !is_over});
}

void TcpWatch::end_window(Duration end) {
    before_ = std::exchange(after_, {});
    // The last packets of one that has just closed may be in the next window.
    std::erase_if(closed_, [end](const auto& closed) { return closed.second.time < end; });
}

}  // namespace tusk
