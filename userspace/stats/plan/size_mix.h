#pragma once

#include <vector>

namespace tusk {

// A distribution of packets per flow.
class SizeMix {
public:
    struct Part {
        double packets = 1;
        double share = 0;
    };

    // The shares may be counts: they are scaled to a sum of 1. Those not above 0 are left out.
    explicit SizeMix(std::vector<Part> parts);
    // P(size >= x) = x^-shape, up to a billion packets.
    static SizeMix pareto(double shape);

    // The flows of `least` packets or more, and fewer than `limit`.
    SizeMix between(double least, double limit) const;

    bool empty() const { return parts_.empty(); }
    const std::vector<Part>& parts() const { return parts_; }

    template <typename OfSize>
    double mean_of(OfSize figure) const {
        double sum = 0;
        for (const Part& part : parts_) {
            sum += part.share * figure(part.packets);
        }
        return sum;
    }
    double mean() const {
        return mean_of([](double packets) { return packets; });
    }

private:
    std::vector<Part> parts_;
};

}  // namespace tusk
