#include <fmt/core.h>
#include <gmock/gmock.h>

#include "base/error.h"
#include "filter/compile.h"
#include "filter/match.h"

namespace tusk {
namespace {

using ::testing::HasSubstr;

FlowKey flow(const char* src, const char* dst, uint8_t proto, uint16_t sport = 0,
             uint16_t dport = 0) {
    return {Address::parse(src).value(), Address::parse(dst).value(), proto, sport, dport};
}

bool accepts(std::string_view expression, const FlowKey& key) {
    return filter_accepts(compile_filter(expression), key);
}

std::string mistake_in(std::string_view expression) {
    try {
        compile_filter(expression);
    } catch (const UsageError& error) {
        return error.what();
    }
    return "none";
}

std::string host_list(int count) {
    std::string list = "host 10.0.0.1";
    for (int i = 2; i <= count; ++i) {
        list += fmt::format(" or 10.0.0.{}", i);
    }
    return list;
}

TEST(Filter, BlankAcceptsEverything) {
    EXPECT_TRUE(compile_filter(" \t\n").empty());
    EXPECT_TRUE(accepts("", flow("::1", "::2", 58)));
}

TEST(Filter, TakesAFewFormsThatTcpdumpRefuses) {
    const FlowKey key = flow("10.1.2.3", "192.0.2.1", 47);
    for (const char* expression :
         {"net 10/8", "10.1.2.3", "src 10.1.0.0/16", "GRE AND Dst 192.0.2.1", "proto gre",
          "host 1.1.1.1 or (10.1.2.3 and not port 22)"}) {
        EXPECT_TRUE(accepts(expression, key)) << expression;
        EXPECT_FALSE(accepts(expression, flow("11.1.2.3", "192.0.2.1", 6))) << expression;
    }
}

TEST(Filter, AVersionOfIpIsAFamilyUnlessProtoComesFirst) {
    const FlowKey six = flow("::1", "::2", 6);
    const FlowKey tunnel = flow("10.0.0.1", "10.0.0.2", 41);
    EXPECT_TRUE(accepts("ipv6", six) && accepts("IPv4", tunnel) && accepts("ipv6 host ::1", six));
    EXPECT_FALSE(accepts("ipv6", tunnel) || accepts("ipv4", six));
    EXPECT_TRUE(accepts("proto ipv6", tunnel) && accepts("proto 47 or ipv6", tunnel));
}

TEST(Filter, WhatIsNotIpCanBeLeftOutButNotAskedFor) {
    const FlowKey key = flow("10.0.0.1", "10.0.0.2", 6);
    EXPECT_TRUE(accepts("not arp and not port 22", key) && accepts("not (stp or udp)", key));
    EXPECT_FALSE(accepts("arp or icmp", key) || accepts("not arp and udp", key));
    for (const char* expression : {"arp", "arp or rarp", "tcp and stp", "not arp host 10.0.0.1"}) {
        EXPECT_THAT(mistake_in(expression), HasSubstr("only IP")) << expression;
    }
}

TEST(Filter, ReadsEndpointsAndServicesAsTheyArePrinted) {
    FlowKey four = flow("10.0.0.1", "10.0.0.2", 6);
    FlowKey six = flow("2001:db8::1", "2001:db8::2", 17);
    four.sport = six.sport = 443;
    EXPECT_TRUE(accepts("10.0.0.1:443", four) && accepts("tcp/443", four));
    EXPECT_TRUE(accepts("src [2001:db8::1]:443", six) && accepts("udp/53 or 443", six));
    EXPECT_TRUE(accepts("udp/53 or 10.0.0.1:443", four) &&
                accepts("dst port 1 or 10.0.0.1:443", four));
    EXPECT_FALSE(accepts("10.0.0.2:443", four) || accepts("dst 10.0.0.1:443", four) ||
                 accepts("tcp/443", six));
}

TEST(Filter, LaterFragmentsHaveAProtocolButNoPorts) {
    FlowKey key = flow("10.0.0.1", "10.0.0.2", 17);
    EXPECT_TRUE(accepts("port 0", key));
    key.fragment = true;
    EXPECT_TRUE(accepts("udp and not portrange 0-65535", key));
}

TEST(Filter, PointsAtTheMistake) {
    EXPECT_EQ(mistake_in("tcp and\nprot 80"),
              "column 9: unknown word (the nearest is 'proto'): tcp and >>prot<< 80");
    const std::pair<const char*, const char*> cases[] = {
        {"tcp and", "tcp and>><<"},
        {"port 65536", "0 to 65535 or a name from /etc/services: port >>65536<<"},
        {"tcp udp", "expected 'and' or 'or': tcp >>udp<<"},
        {"tcp or (udp", "never closed: tcp or >>(<<udp"},
        {"tcp)", "never opened: tcp>>)<<"},
        {"()", "(>>)<<"},
        {"host example.org", "not looked up): host >>example.org<<"},
        {"host 10.0.0.256", ">>10.0.0.256<<"},
        {"host 10.0.0.1 or 80", "needs 'port'"},
        {"host 10.0.0.0/8", "needs 'net'"},
        {"net 10.0.0.1/8", "outside the network's mask"},
        {"net 10.0.0.0/33", "from 0 to 32: net 10.0.0.0/>>33<<"},
        {"net 10.0.0.0 mask ff::", "another IP version"},
        {"ip6 host 10.0.0.1", "no 'ip6' address"},
        {"tcp host 10.0.0.1", "expected 'and' after 'tcp'"},
        {"udp port ssh", "tcp only"},
        {"portrange 1-", ">>1-<<"},
        {"src proto 6", "no source or destination"},
        {"proto 256", ">>256<<"},
        {"tcp & udp", ">>&<<"},
        {"port \x1b[2J", ">>\\x1b<<"},
        {"vlan 7", "'vlan' is not supported"},
        {"port 22 or ether host 0:1:2:3:4:5", "'ether' is not supported"},
        {"ip broadcast", "'broadcast' is not supported"},
        {"len>100", "'len' is not supported"},
        {"tcp[13] & 2 != 0", "byte offsets are not supported"},
    };
    for (const auto& [expression, part] : cases) {
        EXPECT_THAT(mistake_in(expression), HasSubstr(part));
    }
}

TEST(Filter, HasLimitsOnSizeAndNesting) {
    EXPECT_TRUE(accepts(host_list(126), flow("1.1.1.1", "10.0.0.126", 6)));
    EXPECT_FALSE(accepts(host_list(126), flow("1.1.1.1", "10.0.0.127", 6)));
    EXPECT_THAT(mistake_in(host_list(127)), HasSubstr("needs 255 tests and the limit is 254"));
    const auto nested = [](size_t depth) {
        return std::string(depth, '(') + "tcp" + std::string(depth, ')');
    };
    EXPECT_EQ(mistake_in(nested(max_filter_nesting)), "none");
    EXPECT_THAT(mistake_in(nested(max_filter_nesting + 1)), HasSubstr("32 deep"));
    EXPECT_EQ(mistake_in(std::string(max_filter_length - 3, '!') + "tcp"), "none");
    EXPECT_THAT(mistake_in(std::string(max_filter_length + 1, '(')), HasSubstr("limit is 8192"));
}

TEST(Filter, AppliesToAGroupingOnlyIfThatKeepsWhatItTests) {
    const std::tuple<const char*, const char*, bool> cases[] = {
        {"", "dport", true},
        {"portrange 0-9 or host ::1 or host 10.0.0.1", "flow", true},
        {"src net 10.1.2.0/24", "src/24", true},
        {"src net 10.1.2.0/25", "src/24", false},
        {"net 10.1.2.0/24", "src/24", false},
        {"src net 2001:db8::/48 or src net 10/8", "src/8,48", true},
        {"src net 2001:db8::/49", "src/24,48", false},
        {"dst host 10.0.0.1", "dst", true},
        {"dst host 10.0.0.1", "src", false},
        {"src host ::1", "dst", false},
        {"ip6", "dst", true},
        {"tcp", "pair", false},
        {"tcp dst port 443", "dport", true},
        {"port 443", "dport", false},
        {"ip", "dport", false},
    };
    for (const auto& [expression, grouping, applies] : cases) {
        EXPECT_EQ(filter_applies_to(compile_filter(expression), Grouping::parse(grouping)), applies)
            << expression << " under " << grouping;
    }
}

}  // namespace
}  // namespace tusk
