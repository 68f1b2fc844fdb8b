#include "sink/alerts/tracker.h"

#include <fmt/core.h>

#include <utility>

#include "base/log.h"
#include "base/losses.h"
#include "filter/match.h"

namespace tusk {

AlertTracker::AlertTracker(AlertRule rule, Duration interval)
    : rule_(std::move(rule)), shortest_window_(std::chrono::seconds(1)) {
    if (interval > Duration::zero()) {
        shortest_window_ = std::min(shortest_window_, interval);
    }
    count_loss("alerts", "keys", 0);
}

std::vector<AlertEvent> AlertTracker::advance(const Window& window) {
    // The last window may be a sliver, in which one packet would be a high rate and a whole share.
    const bool is_first = std::exchange(is_first_window_, false);
    const bool is_sliver = window.length() < shortest_window_ / 2;
    const Readings readings =
        take_readings(rule_, window, to_seconds(is_sliver ? shortest_window_ : window.length()));
    if (is_first || !is_sliver || rule_.metric != Metric::share) {
        admit(readings, window.start);
    }

    std::vector<AlertEvent> events;
    for (auto entry = watches_.begin(); entry != watches_.end();) {
        Watch& watch = entry->second;
        watch.event.time = window.end;
        const auto found = readings.find(entry->first);
        const auto reading = found == readings.end() ? std::nullopt : std::optional(found->second);
        const bool goes_on =
            (is_sliver && watch.is_firing) || follow(watch, reading, window, events);
        entry = goes_on ? std::next(entry) : watches_.erase(entry);
    }
    return events;
}

std::vector<AlertEvent> AlertTracker::stop() {
    std::vector<AlertEvent> events;
    for (const auto& [subject, watch] : std::exchange(watches_, {})) {
        if (watch.is_firing) {
            events.emplace_back(watch.event).kind = AlertEvent::Kind::stopped;
        }
    }
    return events;
}

// Starts to watch the subjects that have crossed the threshold, the largest first.
void AlertTracker::admit(const Readings& readings, WallTime start) {
    std::vector<const Readings::value_type*> crossing;
    for (const auto& reading : readings) {
        if (reading.second.lo > rule_.threshold && !watches_.contains(reading.first)) {
            crossing.push_back(&reading);
        }
    }
    const size_t room = max_subjects - watches_.size();
    if (crossing.size() > room) {
        count_loss("alerts", "keys", crossing.size() - room);
        if (!std::exchange(has_overflowed_, true)) {
            log_warning(
                fmt::format("more than {} keys cross the alert '{}', and the rest are left out; "
                            "raise its level",
                            max_subjects, rule_.name));
        }
        std::ranges::sort(crossing, std::greater(), [](auto* entry) { return entry->second.lo; });
        crossing.resize(room);
    }
    for (const auto* reading : crossing) {
        watches_[reading->first].event = {.subject = reading->first, .since = start};
    }
}

bool AlertTracker::follow(Watch& watch, const std::optional<Estimate>& reading,
                          const Window& window, std::vector<AlertEvent>& events) const {
    if (reading) {
        watch.event.value = *reading;
        watch.event.peak = reading->est > watch.event.peak.est ? *reading : watch.event.peak;
    }
    const bool is_across = watch.is_firing ? !reading : reading && reading->lo > rule_.threshold;
    if (!is_across) {
        watch.crossed = {};
        return watch.is_firing;
    }
    watch.crossed += window.length();
    if (!has_held(watch.crossed)) {
        return true;
    }
    watch.crossed = {};
    watch.is_firing = !watch.is_firing;
    if (watch.is_firing) {
        watch.event.owner = largest_owner(watch.event.subject, window);
    }
    watch.event.kind = watch.is_firing ? AlertEvent::Kind::started : AlertEvent::Kind::cleared;
    events.push_back(watch.event);
    return watch.is_firing;
}

// Two windows of five seconds are ten seconds, also when they closed a little early.
bool AlertTracker::has_held(Duration crossed) const {
    return crossed + shortest_window_ / 10 >= rule_.hold;
}

Owner AlertTracker::largest_owner(const AlertSubject& subject, const Window& window) const {
    const auto found = std::ranges::find_if(window.elephants, [&](const Elephant& flow) {
        return rule_.needs_deltas() && flow.place == subject.place &&
               filter_accepts(rule_.filter, flow.key) &&
               (!rule_.grouping || rule_.grouping->apply(flow.key) == subject.key);
    });
    return found == window.elephants.end() ? Owner() : found->owner;
}

}  // namespace tusk
