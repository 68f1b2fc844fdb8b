#include "filter/condition.h"

#include <fmt/core.h>

#include <numeric>

#include "base/error.h"

namespace tusk {

Condition Condition::within(uint8_t word, uint64_t mask, uint64_t low, uint64_t high) {
    Condition condition;
    condition.steps_.push_back({{.mask = mask, .low = low, .span = high - low, .word = word}});
    return condition;
}

Condition Condition::is_ipv6() {
    return within(0, TUSK_HEAD_IPV6, TUSK_HEAD_IPV6, TUSK_HEAD_IPV6);
}

Condition Condition::never() {
    return within(0, 0, 1, 1);
}

bool Condition::can_accept() const {
    std::vector<bool> leads_to_accept(steps_.size());
    const auto is_hopeful = [&](int jump) {
        return jump < 0 ? jump == accept : bool{leads_to_accept[jump]};
    };
    for (size_t i = steps_.size(); i-- > 0;) {
        const Step& step = steps_[i];
        const bool can_pass = step.test.mask != 0 || step.test.low == 0;
        leads_to_accept[i] = is_hopeful(step.if_failed) || (can_pass && is_hopeful(step.if_passed));
    }
    return leads_to_accept.at(0);
}

Condition operator!(Condition condition) {
    for (Condition::Step& step : condition.steps_) {
        for (int* jump : {&step.if_passed, &step.if_failed}) {
            if (*jump < 0) {
                *jump = *jump == Condition::accept ? Condition::reject : Condition::accept;
            }
        }
    }
    return condition;
}

Condition operator&(Condition first, const Condition& second) {
    first.continue_with(Condition::accept, second);
    return first;
}

Condition operator|(Condition first, const Condition& second) {
    first.continue_with(Condition::reject, second);
    return first;
}

void Condition::continue_with(int verdict, const Condition& next) {
    const int start = static_cast<int>(steps_.size());
    const auto redirected = [&](int jump) { return jump == verdict ? start : jump; };
    const auto moved = [&](int jump) { return jump < 0 ? jump : jump + start; };
    for (Step& step : steps_) {
        step = {step.test, redirected(step.if_passed), redirected(step.if_failed)};
    }
    for (const Step& step : next.steps_) {
        steps_.push_back({step.test, moved(step.if_passed), moved(step.if_failed)});
    }
}

// Every address asks for its family first. In a list of hosts, only the first one needs to.
// Returns which steps can still be reached.
std::vector<bool> Condition::skip_known_families() {
    enum Families : unsigned { ipv4 = 1, ipv6 = 2, both = 3 };
    std::vector<unsigned> arriving(steps_.size());
    const auto follow = [&](int& jump, unsigned families) {
        while (jump >= 0 && families != both && is_ipv6_test(steps_[jump].test)) {
            jump = families == ipv6 ? steps_[jump].if_passed : steps_[jump].if_failed;
        }
        if (jump >= 0) {
            arriving[jump] |= families;
        }
    };
    arriving.at(0) = both;
    for (size_t i = 0; i < steps_.size(); ++i) {
        if (arriving[i] != 0) {
            const bool splits = is_ipv6_test(steps_[i].test);
            follow(steps_[i].if_passed, splits ? ipv6 : arriving[i]);
            follow(steps_[i].if_failed, splits ? ipv4 : arriving[i]);
        }
    }
    return {arriving.begin(), arriving.end()};
}

std::vector<tusk_filter_test> Condition::to_program() const {
    Condition lean = *this;
    const std::vector<bool> reached = lean.skip_known_families();
    std::vector<int> position(reached.size() + 1);
    std::inclusive_scan(reached.begin(), reached.end(), position.begin() + 1, std::plus(), 0);
    if (position.back() > TUSK_FILTER_TESTS) {
        throw UsageError(
            fmt::format("the filter needs {} tests and the limit is {}: join hosts into nets, "
                        "ports into ranges",
                        position.back(), int{TUSK_FILTER_TESTS}));
    }
    const auto target = [&](int jump) {
        return static_cast<uint8_t>(jump == accept   ? int{TUSK_FILTER_ACCEPT}
                                    : jump == reject ? int{TUSK_FILTER_REJECT}
                                                     : position[jump]);
    };
    std::vector<tusk_filter_test> program;
    for (size_t i = 0; i < reached.size(); ++i) {
        if (reached[i]) {
            const Step& step = lean.steps_[i];
            program.push_back(step.test);
            program.back().if_passed = target(step.if_passed);
            program.back().if_failed = target(step.if_failed);
        }
    }
    return program;
}

}  // namespace tusk
