#pragma once

#include <cstdint>

#include "base/names.h"

namespace tusk {

enum class PathFormat : uint8_t { table, json, csv, dot, graphviz };  // the last two are one
template <>
inline constexpr std::array enum_names<PathFormat> = {"table", "json", "csv", "dot", "graphviz"};

}  // namespace tusk
