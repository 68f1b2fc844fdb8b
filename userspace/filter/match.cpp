#include "filter/match.h"

#include <bitset>

#include "filter/condition.h"
#include "filter/key_words.h"

namespace tusk {
namespace {

// Ones in every bit that the grouping leaves of a key.
KeyWords kept_bits(const Grouping& grouping, bool is_ipv6) {
    const Address ones = Address::all_ones(is_ipv6);
    return key_words(grouping.apply({ones, ones, 0xff, 0xffff, 0xffff, true}));
}

// An address word means one thing in IPv4 and another in IPv6, so each family has its own walk.
bool applies_in_family(std::span<const tusk_filter_test> program, const Grouping& grouping,
                       bool is_ipv6) {
    const KeyWords kept = kept_bits(grouping, is_ipv6);
    std::bitset<TUSK_FILTER_ACCEPT + 1> reached = 1;
    for (size_t i = 0; i < program.size(); ++i) {
        const tusk_filter_test& test = program[i];
        if (!reached[i]) {
            continue;
        }
        if (is_ipv6_test(test) && !is_ipv6) {
            reached.set(test.if_failed);
            continue;
        }
        if ((test.mask & ~kept.at(test.word)) != 0) {
            return false;
        }
        reached.set(test.if_passed);
        if (!is_ipv6_test(test)) {
            reached.set(test.if_failed);
        }
    }
    return true;
}

}  // namespace

bool filter_accepts(std::span<const tusk_filter_test> program, const FlowKey& key) {
    const KeyWords words = key_words(key);
    size_t next = 0;
    while (next < program.size()) {
        const tusk_filter_test& test = program[next];
        const bool passed = (words.at(test.word) & test.mask) - test.low <= test.span;
        next = passed ? test.if_passed : test.if_failed;
    }
    return next != TUSK_FILTER_REJECT;
}

bool filter_applies_to(std::span<const tusk_filter_test> program, const Grouping& grouping) {
    return applies_in_family(program, grouping, false) &&
           applies_in_family(program, grouping, true);
}

FlowFilter filter_of(const std::vector<tusk_filter_test>& program) {
    return {[program](const FlowKey& key) { return filter_accepts(program, key); },
            [program](const Grouping& keys) { return filter_applies_to(program, keys); }};
}

}  // namespace tusk
