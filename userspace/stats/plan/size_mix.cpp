#include "stats/plan/size_mix.h"

#include <cmath>

namespace tusk {

SizeMix::SizeMix(std::vector<Part> parts) : parts_(std::move(parts)) {
    std::erase_if(parts_, [](const Part& part) { return part.share <= 0; });
    const double total = mean_of([](double) { return 1.0; });
    for (Part& part : parts_) {
        part.share /= total;
    }
}

SizeMix SizeMix::pareto(double shape) {
    std::vector<Part> parts;
    for (double from = 1; from < 1e9;) {
        const double to = std::ceil(from * 1.01);
        parts.push_back({(from + to - 1) / 2, std::pow(from, -shape) - std::pow(to, -shape)});
        from = to;
    }
    return SizeMix(std::move(parts));
}

SizeMix SizeMix::between(double least, double limit) const {
    std::vector<Part> parts = parts_;
    std::erase_if(parts,
                  [&](const Part& part) { return part.packets < least || part.packets >= limit; });
    return SizeMix(std::move(parts));
}

}  // namespace tusk
