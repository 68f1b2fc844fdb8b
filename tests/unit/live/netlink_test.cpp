#include "source/live/netlink.h"

#include <gtest/gtest.h>

namespace tusk {
namespace {

TEST(Attributes, AreFoundByTypeAndNeverPastTheEnd) {
    NetlinkRequest request(0, 0, uint32_t{});
    nlmsghdr* const message = request.get();
    mnl_attr_put_strz(message, 1, "eth0");  // which needs padding
    mnl_attr_put(message, 2, 0, "");
    nlattr* const nest = mnl_attr_nest_start(message, 3);
    mnl_attr_put_u16(message, 5, 443);
    mnl_attr_nest_end(message, nest);
    mnl_attr_put_u32(message, 4, 1500);

    const Attributes whole(*message, sizeof(uint32_t));
    EXPECT_EQ(whole.text(1), "eth0");
    EXPECT_TRUE(whole.has(2));
    EXPECT_EQ(whole.nested(3).number<uint16_t>(5), 443);
    EXPECT_FALSE(whole.has(5));
    EXPECT_EQ(whole.number(4), 1500U);

    --message->nlmsg_len;
    const Attributes cut(*message, sizeof(uint32_t));
    EXPECT_TRUE(cut.has(3));
    EXPECT_FALSE(cut.has(4));
}

}  // namespace
}  // namespace tusk
