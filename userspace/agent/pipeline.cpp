#include "agent/pipeline.h"

#include <algorithm>
#include "annotate/census.h"

namespace tusk {
namespace {

using namespace std::chrono_literals;

// How often the kernel's table and ring are looked at. The throttle covers a flood until then.
constexpr Duration live_poll = 25ms;
constexpr Duration busy_poll = 1ms;
constexpr size_t samples_in_a_batch = 8192;
// A longer silence in a capture is left out, or a leap of years would print millions of windows.
constexpr unsigned most_empty_windows = 16;

bool is_empty(const Window& window) {
    return window.totals == Totals() && window.flows.est == 0;
}

}  // namespace

Pipeline::Pipeline(Setup setup, Datapath& datapath, Moment start)
    : is_live_(setup.mode != Mode::read),
      host_(std::move(setup.host)),
      interval_(setup.interval),
      longest_first_window_(setup.longest_first_window),
      time_to_stop_(setup.time_to_stop),
      datapath_(datapath),
      meter_(setup.meter, datapath, start.steady),
      taps_(setup.meter, datapath, meter_.sources()),
      annotators_(std::move(setup.annotators)),
      sinks_(std::move(setup.sinks), is_live_) {
    if (setup.needs_breakdown || setup.by) {
        auto census = std::make_unique<Census>(
            Census::Options{setup.by, setup.top, setup.meter.sort, setup.meter.seed}, setup.owners);
        meter_.set_observer(census.get());
        annotators_.push_back(std::move(census));
    }
}

void Pipeline::start(Moment now, Duration head_start) {
    window_start_ = samples_start_ = now.steady;
    meter_.open_first_window(now.steady);
    const Duration first =
        std::min(interval_ - std::min(head_start, interval_ / 2), longest_first_window_);
    window_due_ = interval_ > 0s ? now.steady + first : Duration::max();
    schedule(now.steady);
}

void Pipeline::start_outputs() {
    for (const auto& annotator : annotators_) {
        annotator->start();
    }
    datapath_.watch_bursts();
    sinks_.start();
}

void Pipeline::schedule(Duration now) {
    const Duration poll = meter_.is_busy() ? busy_poll : live_poll;
    next_due_ =
        std::min({window_due_, meter_.next_sweep(), is_live_ ? now + poll : Duration::max()});
}

void Pipeline::advance(Moment now) {
    while (!is_live_ && next_due_ <= now.steady) {
        step(now.at(next_due_));
        skip_silence(now.steady);
    }
    if (is_live_ || next_due() <= now.steady) {
        step(now);
    }
    empty_windows_ = 0;
}

// Moves the schedule over the part of a capture's silence in which nothing can happen.
void Pipeline::skip_silence(Duration now) {
    meter_.rest_until(now);
    const Duration until = std::min(now, meter_.next_sweep());
    if (empty_windows_ > most_empty_windows && window_due_ < until) {
        window_start_ = window_due_ + (until - window_due_) / interval_ * interval_;
        window_due_ = window_start_ + interval_;
    }
    schedule(now);
}

void Pipeline::step(Moment now) {
    meter_.tend(now.steady);
    const bool closes = closes_window(now.steady);
    if (taps_.is_on()) {
        taps_.drain(now.wall_offset());
        const bool is_due =
            (is_live_ || taps_.pending() > 0) && now.steady - samples_start_ >= samples_interval;
        if (closes || is_due || taps_.pending() >= samples_in_a_batch) {
            publish_samples(now);
        }
    }
    if (closes) {
        const std::vector<SourceId> sources = meter_.sources().listed();
        Window window = meter_.close_window(now.steady, now.wall);
        take_peaks(window, sources, now.steady - window_start_);
        empty_windows_ = is_empty(window) ? empty_windows_ + 1 : 0;
        if (empty_windows_ <= most_empty_windows) {
            publish(std::move(window), now);
        }
        window_start_ = now.steady;
        window_due_ += ((now.steady - window_due_) / interval_ + 1) * interval_;
    }
    schedule(now.steady);
}

void Pipeline::finish(Moment now, bool is_asked_to_stop) {
    const std::vector<SourceId> sources = meter_.sources().listed();
    Window window = meter_.finish(now.steady, now.wall);
    take_peaks(window, sources, now.steady - window_start_);
    if (taps_.is_on()) {
        taps_.drain(now.wall_offset());
        publish_samples(now);
    }
    publish(std::move(window), now);
    sinks_.finish({.time = time_to_stop_, .is_renewed_by_progress = !is_asked_to_stop});
}

// A step can straddle two windows. No peak is below its window's mean, or above all of its bytes in
// one step.
void Pipeline::take_peaks(Window& window, std::span<const SourceId> sources, Duration length) {
    for (size_t i = 0; i < sources.size(); ++i) {
        const double bits = 8 * static_cast<double>(window.sources[i].bytes);
        window.sources[i].peak_bits_per_second = std::llround(std::clamp(
            datapath_.take_peak(sources[i]), bits / to_seconds(std::max(length, burst_step)),
            bits / to_seconds(burst_step)));
    }
}

void Pipeline::publish(Window window, Moment now) {
    window.host = host_;
    window.start = now.at(window_start_).wall;
    window.end = now.wall;
    for (const auto& annotator : annotators_) {
        annotator->annotate(window);
    }
    sinks_.write(std::move(window));
}

void Pipeline::publish_samples(Moment now) {
    SampleBatch batch = taps_.take();
    batch.host = host_;
    batch.start = now.at(std::exchange(samples_start_, now.steady)).wall;
    batch.end = now.wall;
    sinks_.write_samples(std::move(batch));
}

}  // namespace tusk
