#pragma once

#include <map>
#include <optional>
#include <vector>

#include "sink/alerts/readings.h"

namespace tusk {

struct AlertEvent {
    enum class Kind : uint8_t {
        started,
        cleared,
        stopped,  // still on when the input ended
    };

    Kind kind = Kind::started;
    AlertSubject subject;
    WallTime time;   // the end of the window that decided it
    WallTime since;  // the start of the first window above the threshold
    Estimate peak;   // the highest reading since then
    Estimate value;  // the last reading above the clear level
    Owner owner;     // of the subject's largest elephant when the alert started
};

// Follows one rule from window to window. An alert starts once the interval's lower bound has been
// above the threshold for the rule's time, and ends once the estimate has been at or below the
// clear level for as long.
class AlertTracker {
public:
    static constexpr size_t max_subjects = 100;

    // `interval` is the windows' usual length, or 0 if there is only one.
    AlertTracker(AlertRule rule, Duration interval);

    const AlertRule& rule() const { return rule_; }
    std::vector<AlertEvent> advance(const Window& window);
    std::vector<AlertEvent> stop();

private:
    struct Watch {
        AlertEvent event;
        bool is_firing = false;
        Duration crossed{};  // how long it has been on the far side of the level that matters
    };
    using Readings = std::map<AlertSubject, Estimate>;

    void admit(const Readings& readings, WallTime start);
    // Whether the watch goes on.
    bool follow(Watch& watch, const std::optional<Estimate>& reading, const Window& window,
                std::vector<AlertEvent>& events) const;
    bool has_held(Duration crossed) const;
    Owner largest_owner(const AlertSubject& subject, const Window& window) const;

    AlertRule rule_;
    Duration shortest_window_;
    std::map<AlertSubject, Watch> watches_;
    bool is_first_window_ = true;
    bool has_overflowed_ = false;
};

}  // namespace tusk
