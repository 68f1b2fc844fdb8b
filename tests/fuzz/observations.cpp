// Any observation file gives an Error, or a report whose parts add up.
#include <sys/mman.h>

#include <array>
#include <string>

#include "base/descriptor.h"
#include "base/error.h"
#include "base/log.h"
#include "paths/observation_files.h"
#include "tests/fuzz/fuzz.h"

namespace tusk::testing {

void fuzz_one(std::span<const uint8_t> input) try {
    redirect_log([](std::string_view /*warning*/) {});
    const Descriptor file(::memfd_create("observations", MFD_CLOEXEC));
    write_all(file.get(), as_text(input), "the input");
    paths::Reconstruction reconstruction({});
    paths::read_observation_files(std::array{"/proc/self/fd/" + std::to_string(file.get())},
                                  reconstruction);
    const paths::PathReport report = reconstruction.finish();
    uint64_t samples = 0;
    for (const paths::PathReport::Path& path : report.paths) {
        require(!path.hops.empty(), "a path has a hop");
        samples += path.volume.samples;
    }
    require(samples == report.total.samples, "every sampled packet is on one path");
} catch (const Error& error) {
    require(*error.what() != 0, "a mistake has a cause");
}

std::vector<Bytes> fuzz_seeds() {
    return seeds_of(
        {"tusk-observations\t1\n"
         "place\ta\teth0\tegress\t0.5\n"
         "seen\t1800000000100000000\t000a1b2c3d4e5f60\t64\t100\t4cc863e4\tcff04608\n"
         "seen\t1800000000200000000\t0003c1d2e3f40516\t64\t100\t4cc863e4\tcff04608"
         "\t192.0.2.1\t203.0.113.9\t17\t1000\t53\n"
         "watched\t1800000000000000000\t1800000001000000000\t0\t0\n"
         "place\tb\teth1\tingress\t0.5\n"
         "seen\t1800000000100250000\t000a1b2c3d4e5f60\t63\t100\t4cc863e4\tcff04608\n"
         "watched\t1800000000000000000\t1800000001000000000\t2\t3\n"});
}

}  // namespace tusk::testing
