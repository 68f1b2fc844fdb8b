#include "sink/export/endpoint.h"

#include <gtest/gtest.h>

#include "base/error.h"

namespace tusk::testing {
namespace {

TEST(Endpoint, TakesWhatPeopleType) {
    EXPECT_EQ(Endpoint::parse("collector:4739").host, "collector");
    EXPECT_EQ(Endpoint::parse("[2001:db8::1]:1").to_string(), "[2001:db8::1]:1");
    EXPECT_EQ(Endpoint::parse_listener("9100").to_string(), "127.0.0.1:9100");
    EXPECT_EQ(Endpoint::parse_listener(":9100").to_string(), "0.0.0.0:9100");
    for (const char* text : {"", "host", "4739", ":1", "host:", "host:0", "host:65536", "::1:4739",
                             "[::1]", "[]:1", "sctp://host:1", "a b:1"}) {
        EXPECT_THROW(Endpoint::parse(text), UsageError) << text;
    }
}

}  // namespace
}  // namespace tusk::testing
