#include "source/live/drop_counter.h"

#include <gtest/gtest.h>

namespace tusk {
namespace {

TEST(QueueDrops, SurviveAWrapAndANewQdisc) {
    EXPECT_EQ(drops_between({"tbf", 1, 100}, {"tbf", 1, 130}), 30U);
    EXPECT_EQ(drops_between({"tbf", 1, UINT32_MAX - 1}, {"tbf", 1, 3}), 5U);
    EXPECT_EQ(drops_between({"tbf", 1, 100}, {"htb", 1, 130}), 130U);
    EXPECT_EQ(drops_between({"tbf", 1, 100}, {"tbf", 2, 130}), 130U);
    EXPECT_EQ(drops_between({"tbf", 1, 100}, {"tbf", 1, 7}), 7U);
    EXPECT_EQ(drops_between({"mq", 0, 100}, {"mq", 0, 70}), 0U) << "only a child was replaced";
}

}  // namespace
}  // namespace tusk
