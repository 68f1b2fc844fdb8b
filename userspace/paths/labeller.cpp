#include "paths/labeller.h"

namespace tusk::paths {
namespace {

MeterConfig labelling_config(TrajectoryConfig trajectory) {
    trajectory.rate = 1;
    trajectory.with_flow_keys = true;
    MeterConfig config;
    config.memory = 1 << 20;
    config.is_capture = true;
    config.trajectory = trajectory;
    return config;
}

}  // namespace

Labeller::Labeller(const TrajectoryConfig& config) : Labeller(labelling_config(config)) {}

Labeller::Labeller(const MeterConfig& config)
    : datapath_(config, 1), sources_(datapath_.state()), reader_(config, datapath_, sources_) {
    sources_.open({});
}

std::vector<Observation> Labeller::observe(const Frame& frame) {
    datapath_.feed(0, frame);
    reader_.drain({});
    return reader_.take().observations;
}

}  // namespace tusk::paths
