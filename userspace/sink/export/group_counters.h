#pragma once

#include <map>
#include "model/window.h"

namespace tusk {

// The traffic of the largest groups of one kind since each got its place, and of all the rest.
// Places change hands slowly, so that series do not pile up in the database that scrapes them.
class GroupCounters {
public:
    struct Counter {
        Amount traffic;
        double recent_bytes = 0;
        Duration age{};
    };
    using Key = std::pair<Place, std::string>;

    GroupCounters(By by, size_t places) : by_(by), places_(places) {}

    void add(const Window& window);

    By by() const { return by_; }
    const std::map<Key, Counter>& counters() const { return counters_; }
    const Amount& other() const { return other_; }

private:
    bool make_place(double bytes_per_second);

    By by_;
    size_t places_;
    std::map<Key, Counter> counters_;
    Amount other_;
};

}  // namespace tusk
