#pragma once

#include <cstdint>
#include <vector>

#include "bpf/filter_program.h"

namespace tusk {

// A piece of a filter program. Pieces are joined by pointing one's verdicts at the next, so
// "and", "or" and "not" cost no tests of their own.
class Condition {
public:
    // low <= (word & mask) <= high
    static Condition within(uint8_t word, uint64_t mask, uint64_t low, uint64_t high);
    static Condition is_ipv6();
    static Condition never();

    // False if only `never` could let a packet pass.
    bool can_accept() const;

    friend Condition operator!(Condition condition);
    friend Condition operator&(Condition first, const Condition& second);
    friend Condition operator|(Condition first, const Condition& second);

    // Without the tests whose outcome is known. Throws UsageError if too many are left.
    std::vector<tusk_filter_test> to_program() const;

private:
    static constexpr int accept = -1;
    static constexpr int reject = -2;

    // Jumps are wider than in the program, which may still shrink to fit.
    struct Step {
        tusk_filter_test test;
        int if_passed = accept;
        int if_failed = reject;
    };

    void continue_with(int verdict, const Condition& next);
    std::vector<bool> skip_known_families();

    std::vector<Step> steps_;
};

// Whether this is the test of Condition::is_ipv6, the only one that looks at the family.
inline bool is_ipv6_test(const tusk_filter_test& test) {
    return test.word == 0 && test.mask == TUSK_HEAD_IPV6;
}

}  // namespace tusk
