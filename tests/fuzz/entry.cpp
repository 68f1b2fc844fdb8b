// libFuzzer's entry points. The target's seeds are written to the directory TUSK_FUZZ_SEEDS.
#include <fstream>
#include <string>

#include "tests/fuzz/fuzz.h"

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    if (const char* const directory = std::getenv("TUSK_FUZZ_SEEDS")) {
        int number = 0;
        for (const auto& seed : tusk::testing::fuzz_seeds()) {
            std::ofstream file(std::string(directory) + "/seed-" + std::to_string(++number));
            file << std::string(seed.begin(), seed.end()) << std::flush;
            tusk::testing::require(file.good(), "the seeds can be written");
        }
    }
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    tusk::testing::fuzz_one({data, size});
    return 0;
}
