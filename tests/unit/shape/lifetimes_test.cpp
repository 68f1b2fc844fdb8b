#include "stats/shape/lifetimes.h"

#include <gtest/gtest.h>

#include <functional>

namespace tusk {
namespace {

using std::chrono::seconds;
using Random = std::mt19937_64;

struct LifetimeLaw {
    std::function<double(double)> quantile_above;  // the lifetime that this share exceeds
    std::function<double(double)> share_longer;
    double mean_beyond_one_second;
};

LifetimeLaw exponential_lives(double mean) {
    return {[=](double share) { return -mean * std::log(share); },
            [=](double age) { return std::exp(-age / mean); }, 1 + mean};
}

LifetimeLaw pareto_lives(double shape, double scale) {
    return {[=](double share) { return scale * (std::pow(share, -1 / shape) - 1); },
            [=](double age) { return std::pow(1 + age / scale, -shape); },
            1 + (1 + scale) / (shape - 1)};
}

struct Scene {
    LifetimeLaw law;
    int length = 600;
    double flows_per_second = 100;
    int period = 1;  // flows arrive only in the first `busy` seconds of each period
    int busy = 1;
    int warm_up = 600;  // how long the traffic has been running
};

// Probes once a second.
Lifetimes study_scene(const Scene& scene, const LifetimeConfig& config, uint64_t seed) {
    Random random(seed);
    std::uniform_real_distribution uniform(1e-12, 1.0);
    LifetimeStudy study(config, seed);
    std::vector<ProbedFlow> alive;
    for (double start = -scene.warm_up; start < scene.length;
         start -= std::log(uniform(random)) / scene.flows_per_second) {
        const double end = start + scene.law.quantile_above(uniform(random));
        if (end <= 0 || int(start + 600) % scene.period >= scene.busy) {
            continue;
        }
        const ProbedFlow flow{seconds(int(std::max(start, 0.0)) + 1),
                              seconds(int(std::min(end, scene.length - 0.5)) + 1)};
        if (end + 15 < scene.length) {
            study.add(flow);
        } else {
            alive.push_back(flow);
        }
    }
    return study.result(seconds(scene.length), alive);
}

double true_share(const LifetimeLaw& law, double age) {
    return law.share_longer(age) / law.share_longer(1);
}

double worst_gap(const Lifetimes& lifetimes, const LifetimeLaw& law) {
    double gap = lifetimes.survival.empty() ? 1 : 0;
    for (const Lifetimes::Point& point : lifetimes.survival) {
        gap = std::max(gap, std::abs(point.share_longer.est - true_share(law, point.seconds)));
    }
    return gap;
}

TEST(Lifetimes, URideRecoversPeriodicArrivalsWhereRideFails) {
    const Scene scene{pareto_lives(3, 40), 1000, 400, 100, 25};
    const double mean = scene.law.mean_beyond_one_second;

    for (const double snapshot_rate : {1.0, 0.5}) {
        const Lifetimes u_ride = study_scene(
            scene, {.method = LifetimeMethod::u_ride, .snapshot_rate = snapshot_rate}, 1);
        EXPECT_LT(worst_gap(u_ride, scene.law), snapshot_rate == 1 ? 0.02 : 0.1);
        EXPECT_TRUE(u_ride.mean_seconds.covers(mean));
    }

    const Lifetimes ride = study_scene(scene, {.method = LifetimeMethod::ride}, 1);
    EXPECT_GT(worst_gap(ride, scene.law), 0.15);
    EXPECT_TRUE(ride.mean_seconds.covers(mean)) << "its interval allows for that";
    EXPECT_GT(std::abs(ride.mean_seconds.est / mean - 1), 0.2);
}

TEST(Lifetimes, IntervalsHoldAndAreUseful) {
    struct Case {
        LifetimeConfig config;
        Scene scene;
        double widest;  // hi / lo of the mean
    };
    const Case cases[] = {
        {{LifetimeMethod::ride}, {exponential_lives(10), 200, 100}, 1.7},
        {{LifetimeMethod::ride}, {pareto_lives(3, 20), 200, 100}, 1.7},
        {{LifetimeMethod::u_ride}, {pareto_lives(3, 20), 200, 20}, 1.3},
        {{LifetimeMethod::u_ride, seconds(1), 0.2}, {exponential_lives(10), 200, 20}, 1.3},
        {{LifetimeMethod::u_ride, seconds(1), 1, 0.2},
         {exponential_lives(10), 400, 40, 50, 20},
         2.3},
        {{LifetimeMethod::cbm}, {exponential_lives(5), 200, 20}, 1.4},
        // A heavy tail, in traffic that starts with the study.
        {{LifetimeMethod::cbm}, {pareto_lives(1.5, 9), 200, 20, 1, 1, 0}, 4.5},
        {{LifetimeMethod::ride}, {pareto_lives(1.5, 9), 200, 20, 1, 1, 0}, 6},
        {{LifetimeMethod::u_ride}, {pareto_lives(1.5, 9), 200, 20, 1, 1, 0}, 4.5},
    };
    constexpr int trials = 60;
    for (const Case& known : cases) {
        SCOPED_TRACE(&known - cases);
        const LifetimeLaw& law = known.scene.law;
        double means_covered = 0;
        double log_width = 0;
        double points = 0;
        double points_covered = 0;
        for (int seed = 0; seed < trials; ++seed) {
            const Lifetimes found = study_scene(known.scene, known.config, seed);
            means_covered += found.mean_seconds.covers(law.mean_beyond_one_second) ? 1 : 0;
            log_width += std::log(found.mean_seconds.hi / found.mean_seconds.lo) / trials;
            for (const Lifetimes::Point& point : found.survival) {
                ++points;
                points_covered += point.share_longer.covers(true_share(law, point.seconds)) ? 1 : 0;
            }
        }

        EXPECT_GE(means_covered / trials, 0.9);
        EXPECT_GE(points_covered / points, 0.92);
        EXPECT_LT(std::exp(log_width), known.widest);
    }
}

TEST(Lifetimes, CreateBasedMissesWhatOutlivesTheStudy) {
    const Scene brief{exponential_lives(10), 400};
    EXPECT_LT(worst_gap(study_scene(brief, {LifetimeMethod::cbm}, 1), brief.law), 0.06);

    const Scene lasting{exponential_lives(60), 128};
    const Estimate mean = study_scene(lasting, {LifetimeMethod::cbm}, 1).mean_seconds;
    EXPECT_LT(mean.est, 35);
    EXPECT_TRUE(mean.covers(61)) << "its interval allows for that";
    EXPECT_TRUE(study_scene(lasting, {LifetimeMethod::u_ride}, 1).mean_seconds.covers(61));
}

TEST(Lifetimes, InverseAveragingLeavesAFallingCurve) {
    const Lifetimes found =
        study_scene({pareto_lives(1.5, 10), 600, 10}, {LifetimeMethod::ride}, 1);
    ASSERT_GT(found.survival.size(), 4);
    for (size_t i = 1; i < found.survival.size(); ++i) {
        EXPECT_GT(found.survival[i].seconds, found.survival[i - 1].seconds);
        EXPECT_LE(found.survival[i].share_longer.est, found.survival[i - 1].share_longer.est);
    }
}

TEST(Lifetimes, WeightsUndoUnevenSampling) {
    LifetimeStudy study({LifetimeMethod::u_ride}, 1);
    for (int start = 1; start <= 500; ++start) {
        study.add({seconds(start), seconds(start + 4), 3});
        study.add({seconds(start), seconds(start + 12), 1});
    }
    EXPECT_NEAR(study.result(seconds(600), {}).mean_seconds.est, 6, 1e-9);
}

TEST(Lifetimes, SaysNothingFromNothingAndSurvivesALeapOfYears) {
    for (const auto method : {LifetimeMethod::cbm, LifetimeMethod::ride, LifetimeMethod::u_ride}) {
        LifetimeStudy study({method, std::chrono::milliseconds(10)}, 1);
        EXPECT_EQ(study.result({}, {}).samples, 0);
        const Duration leap = std::chrono::years(50);
        study.add({seconds(1), leap});
        const Lifetimes found = study.result(leap, std::vector<ProbedFlow>{{seconds(2), leap}});
        EXPECT_EQ(found.method, method);
        EXPECT_EQ(found.samples, 0) << "two flows are too few, however long they live";
    }
}

}  // namespace
}  // namespace tusk
