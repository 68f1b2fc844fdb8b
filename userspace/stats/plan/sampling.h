// 1-in-N packet sampling, after Chabchoub, Fricker, Guillemin and Robert.
#pragma once

namespace tusk {

// P(size > k) = (least / k)^shape, from `least` packets up.
struct ParetoElephants {
    double shape = 1.1;
    double least = 20;
};

// That at least one of an elephant's packets is sampled: by the sum, and by its small-rate limit.
double chance_of_seeing(const ParetoElephants& elephants, double rate);
double asymptotic_chance_of_seeing(const ParetoElephants& elephants, double rate);

// The most by which the chance of anything about a flow's sample count can differ between periodic
// and random sampling, if the flow's packets are spread among the window's (their equation 1).
double periodic_distance_bound(double rate, double flow_packets, double window_packets);

// That periodic sampling sees a flow whose packets come back to back.
double chance_of_seeing_burst(double rate, double flow_packets);

// The standard deviation of samples / rate under random sampling, over the flow's size.
double relative_sampling_error(double rate, double flow_packets);

}  // namespace tusk
