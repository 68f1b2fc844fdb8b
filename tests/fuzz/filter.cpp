// Any text gives either a program that the datapath can run, or one line that says why not.

#include "base/error.h"
#include "base/text.h"
#include "filter/compile.h"
#include "filter/match.h"
#include "tests/fuzz/fuzz.h"

namespace tusk::testing {
namespace {

void check_program(const std::vector<tusk_filter_test>& program) {
    require(program.size() <= TUSK_FILTER_TESTS, "the program fits");
    for (size_t i = 0; i < program.size(); ++i) {
        require(program[i].word < TUSK_KEY_WORDS, "tests stay within the key");
        for (const size_t jump : {program[i].if_passed, program[i].if_failed}) {
            require(jump > i && (jump < program.size() || jump >= TUSK_FILTER_REJECT),
                    "jumps lead forward to a test or a verdict");
        }
    }
    require(filter_applies_to(program, Grouping()), "a 5-tuple holds all that a filter tests");
}

void check_grouped_keys(const std::vector<tusk_filter_test>& program) {
    static const FlowKey keys[] = {
        {*Address::parse("10.0.0.1"), *Address::parse("192.0.2.1"), 6, 1024, 80},
        {*Address::parse("2001:db8::1"), *Address::parse("ff02::1"), 17, 53, 0}};
    for (const char* const name : {"src/8,32", "dst", "dport"}) {
        const Grouping grouping = Grouping::parse(name);
        for (const FlowKey& key : keys) {
            require(
                !filter_applies_to(program, grouping) ||
                    filter_accepts(program, key) == filter_accepts(program, grouping.apply(key)),
                "a filter that applies to a grouping judges a group as it does its flows");
        }
    }
}

}  // namespace

void fuzz_one(std::span<const uint8_t> input) {
    try {
        const auto program = compile_filter(as_text(input));
        check_program(program);
        check_grouped_keys(program);
    } catch (const UsageError& error) {
        require(printable(error.what()) == error.what(), "a mistake is one printable line");
    }
}

std::vector<Bytes> fuzz_seeds() {
    return seeds_of(
        {"host 10.0.0.1 or 2001:db8::1 and not (tcp dst port http || udp portrange 0-53)",
         "src and dst net 10/8 or 192.0.2.0 mask 255.255.255.0 && !ip6 src net 2001:db8::/32",
         "ip proto \\tcp or gre or ip6 multicast or icmp6 or sctp port (0x50 or not 022)",
         "src or dst 10.0.0.1 and vlan 7 or tcp[13] & 2 != 0",
         "not arp and ipv6 and [2001:db8::1]:443 or src 192.0.2.1:53 or tcp/443"});
}

}  // namespace tusk::testing
