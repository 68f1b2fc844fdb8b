#include "base/hash_index.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace tusk {
namespace {

TEST(HashIndex, FindsExactlyWhatIsInItThroughCollisionsAndErasures) {
    std::mt19937_64 random(1);
    HashIndex index;
    std::map<uint32_t, uint64_t> held;
    for (int step = 0; step < 20000; ++step) {
        const auto position = static_cast<uint32_t>(random() % 100);
        const uint64_t hash = held.contains(position) ? held[position] : random() % 40 - 20;
        ASSERT_EQ(index.find(hash, [&](uint32_t found) { return found == position; }).has_value(),
                  held.contains(position));
        if (held.erase(position) > 0) {
            index.erase(hash, position);
        } else {
            index.insert(held[position] = hash, position);
        }
        ASSERT_EQ(index.size(), held.size());
    }
}

}  // namespace
}  // namespace tusk
