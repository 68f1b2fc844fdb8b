#include "base/text.h"

#include <gtest/gtest.h>

namespace tusk {

TEST(Printable, KeepsTextInAnyScript) {
    EXPECT_EQ(printable("eth0 \u00e9\u65e5"), "eth0 \u00e9\u65e5");
}

TEST(Printable, SpellsOutWhatCouldSteerATerminal) {
    EXPECT_EQ(printable("\x1b[2J\n"), "\\x1b[2J\\x0a");
    EXPECT_EQ(printable("\xc2\x9b"), "\\xc2\\x9b");
    EXPECT_EQ(printable(std::string{'\xe2', '\x80', '\xae'}), "\\xe2\\x80\\xae");
}

TEST(Printable, SpellsOutBrokenUtf8) {
    EXPECT_EQ(printable("\xff\xc0\xaf\xe2\x82"), "\\xff\\xc0\\xaf\\xe2\\x82");
}

TEST(NearestWord, FindsTheTypo) {
    const std::vector<std::string> words = {"method", "memory", "interval"};
    EXPECT_EQ(nearest_word("memroy", words), "memory");
    EXPECT_EQ(nearest_word("inter", words), "interval");
    EXPECT_EQ(nearest_word("json", words), "");
    EXPECT_EQ(nearest_word("x", {}), "");
}

}  // namespace tusk
