#include "sink/alerts/alert_sink.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "base/environment.h"
#include "base/human.h"
#include "base/log.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/window_json.h"
#include "format/window_words.h"

namespace tusk {
namespace {

// systemd names the device and inode of the stream that it gives to a service.
bool is_journal(int fd) {
    struct stat status {};
    return ::fstat(fd, &status) == 0 &&
           environment("JOURNAL_STREAM") == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

std::string level_text(Metric metric, double level) {
    switch (metric) {
    case Metric::bits:
        return human_bit_rate(level);
    case Metric::peak:
        return "bursts of " + human_bit_rate(level);
    case Metric::share:
        return human_percent(level);
    default:
        return human_count(level) + (metric == Metric::packets ? " packets/s" : " new flows/s");
    }
}

std::string reading_text(Metric metric, const Estimate& reading) {
    const std::string text = level_text(metric, reading.est);
    return reading.is_exact() ? text : text + " (at least " + level_text(metric, reading.lo) + ")";
}

std::string alert_line(const AlertRule& rule, const AlertEvent& event) {
    const std::string subject =
        joined({place_text(event.subject.place),
                rule.grouping ? flow_text(event.subject.key, *rule.grouping).line() : "",
                rule.by ? group_text({.name = event.subject.name}) : ""},
               " ");
    if (event.kind == AlertEvent::Kind::started) {
        return joined(
            {fmt::format("alert start [{}]", rule.name), subject,
             joined({reading_text(rule.metric, event.value), owner_text(event.owner)}, " by ")},
            ": ");
    }
    return joined({fmt::format("alert end [{}]", rule.name), subject,
                   fmt::format("{} after {}, peak {}",
                               event.kind == AlertEvent::Kind::cleared ? "cleared" : "still on",
                               human_duration(event.time - event.since),
                               reading_text(rule.metric, event.peak))},
                  ": ");
}

Json alert_json(const AlertRule& rule, const AlertEvent& event, const std::string& host) {
    const bool starts = event.kind == AlertEvent::Kind::started;
    Json record = Json::object({{"type", "alert"},
                                {"schema", 1},
                                {"host", host},
                                {"time", format_rfc3339(event.time)},
                                {"event", starts ? "start" : "end"},
                                {"rule", rule.name},
                                {"metric", name_of(rule.metric)},
                                {"threshold", rule.threshold},
                                {"clear", rule.clear},
                                {"since", format_rfc3339(event.since)},
                                {"value", event.value},
                                {"peak", event.peak}});
    if (!starts) {
        record.set("reason", event.kind == AlertEvent::Kind::cleared ? "cleared" : "stopped");
    }
    set_place(record, event.subject.place);
    if (rule.grouping) {
        set_key(record.set("key", rule.grouping->to_string()), event.subject.key, *rule.grouping);
    }
    if (rule.by) {
        record.set("by", name_of(*rule.by)).set("name", event.subject.name);
    }
    set_owner(record, event.owner);
    return record;
}

}  // namespace

AlertSink::AlertSink(std::vector<AlertTracker> trackers, AlertOutput output, std::string host,
                     std::unique_ptr<Webhook> webhook)
    : trackers_(std::move(trackers)),
      output_(output),
      host_(std::move(host)),
      webhook_(std::move(webhook)) {}

void AlertSink::start() {
    if (webhook_) {
        webhook_->start();
    }
}

void AlertSink::write(const Window& window) {
    for (AlertTracker& tracker : trackers_) {
        for (const AlertEvent& event : tracker.advance(window)) {
            announce(tracker.rule(), event);
        }
    }
}

void AlertSink::finish() {
    for (AlertTracker& tracker : trackers_) {
        for (const AlertEvent& event : tracker.stop()) {
            announce(tracker.rule(), event);
        }
    }
    if (webhook_) {
        webhook_->finish();
    }
}

void AlertSink::announce(const AlertRule& rule, const AlertEvent& event) const {
    const bool starts = event.kind == AlertEvent::Kind::started;
    const std::string line = alert_line(rule, event);
    if (webhook_) {
        webhook_->post(alert_json(rule, event, host_).line());
    }
    const bool in_journal = is_journal(STDERR_FILENO);
    if (in_journal) {
        fmt::print(stderr, "<{}>{}\n", starts ? LOG_WARNING : LOG_NOTICE, printable(line));
    } else if (output_ == AlertOutput::log) {
        log_note(line);
    }
    if (output_ == AlertOutput::records) {
        write_stdout(alert_json(rule, event, host_).line());
    } else if (output_ == AlertOutput::lines && !(in_journal && is_journal(STDOUT_FILENO))) {
        write_stdout(Style::of_stdout().paint(local_time(event.time, "%F %T ") + line,
                                              starts ? Tone::warning : Tone::good) +
                     '\n');
    }
}

}  // namespace tusk
