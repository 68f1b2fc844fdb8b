// Ready-made windows, for testing what shows and keeps them.
#pragma once

#include <string_view>

#include "model/window.h"

namespace tusk::testing {

// Would clear a terminal, run in a page and compute in a spreadsheet.
inline constexpr const char* hostile_name = "=1+1\x1b[2J<script>\",\n\xff";

FlowKey key_of(std::string_view src, std::string_view dst, uint8_t proto = 6, uint16_t sport = 443,
               uint16_t dport = 50000);

// The `index`th 5 s from 2026-01-05 03:00 UTC: exact, with all its traffic in `flows`.
Window window_of(int64_t index, std::vector<Elephant> flows = {});

// Sampled, with something in every field and an owner called `hostile_name`.
Window full_window();

}  // namespace tusk::testing
