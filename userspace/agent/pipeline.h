#pragma once

#include "agent/setup.h"
#include "meter/meter.h"
#include "meter/tap_reader.h"

namespace tusk {

// Meter, annotators and sinks, and the schedule that moves windows through them.
class Pipeline {
public:
    // Starts no thread.
    Pipeline(Setup setup, Datapath& datapath, Moment start);

    Meter& meter() { return meter_; }
    // Starts the annotators' and sinks' threads, once capabilities are dropped. Throws Error.
    void start_outputs();
    // Opens the first window, after `start_outputs` and before `advance`.
    // It is shorter than the others by `head_start`, up to half an interval.
    void start(Moment now, Duration head_start = {});

    // When to call `advance`, on the steady clock. Cheap, and it can change with any packet.
    Duration next_due() const {
        return meter_.is_crowded() || datapath_.are_taps_filling() ? Duration::min() : next_due_;
    }
    bool closes_window(Duration now) const { return now >= window_due_; }
    // For a capture, call it before feeding the packet of time `now`: all that fell due on the way
    // happens at its own time. Throws once no sink is left.
    void advance(Moment now);
    // Reports the last window. No more packets may enter the datapath.
    void finish(Moment now, bool is_asked_to_stop = false);

private:
    void step(Moment now);
    void schedule(Duration now);
    void skip_silence(Duration now);
    void take_peaks(Window& window, std::span<const SourceId> sources, Duration length);
    void publish(Window window, Moment now);
    void publish_samples(Moment now);

    bool is_live_;
    std::string host_;
    Duration interval_;
    Duration longest_first_window_;
    Duration time_to_stop_;
    Datapath& datapath_;
    Meter meter_;
    TapReader taps_;
    std::vector<std::unique_ptr<Annotator>> annotators_;
    Fanout sinks_;

    Duration window_start_{};
    Duration window_due_{};
    Duration samples_start_{};
    Duration next_due_{};
    unsigned empty_windows_ = 0;  // in a row, within one call of `advance`
};

}  // namespace tusk
