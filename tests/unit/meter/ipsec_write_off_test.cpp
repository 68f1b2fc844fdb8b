#include "meter/ipsec_write_off.h"

#include <gtest/gtest.h>

namespace tusk {
namespace {

TEST(IpsecWriteOff, SparesThePacketsThatMayStillBeDecrypted) {
    using std::chrono::milliseconds;
    tusk_ipsec counts{.encrypted = 10, .decrypted = 4};
    IpsecWriteOff write_off(counts);
    write_off.tend(milliseconds(1000));
    counts.encrypted = 15;
    write_off.tend(milliseconds(1100));
    EXPECT_EQ(counts.decrypted, 4U);
    write_off.tend(milliseconds(2000));
    EXPECT_EQ(counts.decrypted, 10U);
    counts.encrypted = counts.decrypted = 20;
    write_off.tend(milliseconds(3000));
    EXPECT_EQ(counts.decrypted, 20U);
}

}  // namespace
}  // namespace tusk
