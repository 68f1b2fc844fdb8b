#include <gtest/gtest.h>

#include "annotate/tcp/tcp_watch.h"
#include "tests/unit/operator/windows.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

// The second from 10 s to 11 s, in which a socket that had sent 5 MB sent one more.
TcpStretch second_of_sending(TcpSample added) {
    added.time = 11s;
    added.bytes_acked = 6'000'000;
    added.retransmits += 40;
    return {true, 1.05e6, 10s, TcpSample{.time = 10s, .bytes_acked = 5'000'000, .retransmits = 40},
            added};
}

TEST(TcpDiagnosis, NamesWhatTookMostOfTheTime) {
    const auto limit = [](const TcpSample& added) {
        return diagnose_tcp(second_of_sending(added)).limited_by;
    };
    EXPECT_EQ(limit({.sending = 900ms}), TcpLimit::network);
    EXPECT_EQ(limit({.sending = 300ms, .receiver_limited = 600ms}), TcpLimit::receiver);
    EXPECT_EQ(limit({.sending = 300ms, .buffer_limited = 600ms}), TcpLimit::sender_buffer);
    EXPECT_EQ(limit({.sending = 300ms, .receiver_limited = 100ms}), TcpLimit::application);
    EXPECT_EQ(limit({.is_app_limited = true, .sending = 1s}), TcpLimit::application);
    EXPECT_EQ(limit({.unsent = 9000, .is_app_limited = true, .sending = 1s}), TcpLimit::network);
}

TEST(TcpDiagnosis, CountsOnlyWhatIsKnownToBeOfThisWindow) {
    TcpStretch stretch = second_of_sending({.retransmits = 3, .sending = 1s});
    EXPECT_EQ(diagnose_tcp(stretch).retransmits, 3);
    stretch.before.reset();
    EXPECT_EQ(diagnose_tcp(stretch).retransmits, std::nullopt);
    stretch.most_bytes = 6.3e6;
    EXPECT_EQ(diagnose_tcp(stretch).retransmits, 43);
}

TEST(TcpDiagnosis, ABriefTransferIsNotTakenForAnIdleOne) {
    const TcpSample last{.time = 10'900ms, .bytes_acked = 1'000'000, .sending = 40ms};
    EXPECT_EQ(diagnose_tcp({true, 1.05e6, 10s, std::nullopt, last}).limited_by, TcpLimit::network);
}

TEST(TcpDiagnosis, ASocketThatOnlyAcknowledgesHasNoLimit) {
    TcpStretch stretch = second_of_sending({});
    stretch.before = stretch.after;
    EXPECT_EQ(diagnose_tcp(stretch).limited_by, TcpLimit::unknown);
}

TEST(TcpWatch, BothDirectionsShareASampleAndAClosedSocketHasItsLast) {
    std::optional<TcpSample> now =
        TcpSample{.bytes_acked = 1'000'000, .rtt_us = 90, .retransmits = 5};
    int samples = 0;
    TcpWatch watch([&](const Socket& /*socket*/) {
        ++samples;
        return now;
    });
    const Socket socket{{IPPROTO_TCP, 40000, 443, address("192.0.2.1"), address("192.0.2.2")}, 7};
    watch.prime({&socket, 1});
    now = {.time = 1s, .bytes_acked = 2'000'000, .rtt_us = 90, .retransmits = 7};
    EXPECT_EQ(watch.health_of({}, {socket, true, true}, 0s).retransmits, 2);
    EXPECT_EQ(watch.health_of({}, {socket, false, true}, 0s).retransmits, std::nullopt);
    EXPECT_EQ(samples, 2);
    watch.end_window(1s);

    watch.note_closing(socket,
                       {.time = 1500ms, .bytes_acked = 2'500'000, .rtt_us = 90, .retransmits = 10});
    EXPECT_EQ(watch.health_of({}, {socket, true, false}, 1s).retransmits, 3);
    watch.end_window(2s);
    now.reset();
    EXPECT_EQ(watch.health_of({}, {socket, true, false}, 2s), TcpHealth());
}

}  // namespace
}  // namespace tusk::testing
