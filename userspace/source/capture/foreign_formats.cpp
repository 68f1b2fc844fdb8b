#include "source/capture/foreign_formats.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <optional>

#include "source/capture/byte_order.h"

namespace tusk {
namespace {

using namespace std::string_view_literals;

struct ForeignFormat {
    const char* name;
    const char* advice;
};

constexpr const char* use_editcap = "try editcap FILE - | tusk read -";
// For the formats that editcap would otherwise keep a header of, or refuse.
constexpr const char* use_editcap_on_ethernet =
    "if it holds Ethernet, try editcap -F pcap -T ether FILE - | tusk read -";
constexpr const char* no_packets = "it holds flow records, and tusk needs packets";

constexpr ForeignFormat erf_trace{"an Endace ERF trace", use_editcap_on_ethernet};
constexpr ForeignFormat windows_trace{
    "a Windows event trace (.etl)",
    "convert it with pktmon etl2pcap FILE, or with etl2pcapng if netsh wrote it"};
constexpr ForeignFormat nfdump_file{
    "an nfdump file", "it holds flow records, which nfdump -r FILE reads, and tusk needs packets"};

struct Signature {
    std::string_view magic;
    ForeignFormat format;
    size_t offset = 0;
};

constexpr Signature signatures[] = {
    {"\xfd\x37zXZ", {"xz data", "try xzcat FILE | tusk read -"}},
    {"\x5d\0\0"sv, {"lzma data", "try xzcat FILE | tusk read -"}},
    {"BZh", {"bzip2 data", "try bzcat FILE | tusk read -"}},
    {"\x04\x22\x4d\x18", {"lz4 data", "try lz4cat FILE | tusk read -"}},
    {"\x02\x21\x4c\x18", {"lz4 data", "try lz4cat FILE | tusk read -"}},
    {"\x89LZO", {"lzop data", "try lzop -dc FILE | tusk read -"}},
    {"LZIP", {"lzip data", "try lzip -dc FILE | tusk read -"}},
    {"\x1f\x9d", {"data from compress", "try zcat FILE | tusk read -"}},
    {"PK\x03\x04", {"a zip archive", "try unzip -p FILE | tusk read -"}},
    {"7z\xbc\xaf", {"a 7-Zip archive", "try 7z e -so FILE | tusk read -"}},
    {"Rar!", {"a RAR archive", "try unrar p -inul FILE | tusk read -"}},
    {"ustar", {"a tar archive", "unpack it with tar -xf FILE, and name the captures"}, 257},
    {"MSCF", {"a Windows cabinet", "unpack it with cabextract FILE"}},
    {"snoop\0\0\0"sv, {"a Sun snoop capture", use_editcap}},
    {"GMBU", {"a Microsoft Network Monitor (NetMon) capture", use_editcap}},
    {"RTSS", {"a Microsoft Network Monitor (NetMon) capture", use_editcap}},
    {"XCP\0"sv, {"a NetXRay or Sniffer capture", use_editcap}},
    {"TRSNIFF data", {"a Sniffer capture", use_editcap}},
    {"\x7fver", {"an OmniPeek capture", use_editcap}},
    {"ObserverPktBuffer", {"a Viavi Observer capture", use_editcap}},
    {"iptrace ", {"an AIX iptrace capture", use_editcap}},
    {"TR\0\x64"sv, {"an HP-UX nettl trace", use_editcap_on_ethernet}},
    {"\xaa\xaa\xaa\xaa", {"an InfoVista 5View capture", use_editcap}},
    {"btsnoop\0"sv, {"a Bluetooth log (btsnoop)", "tusk reads no Bluetooth"}},
    {"\x0c\xa5\x01\0"sv, nfdump_file},
    {"\x0c\xa5\x02\0"sv, nfdump_file},
    {"\xde\xad\xbe\xef", {"a SiLK file", no_packets}},
    {"SQLite format 3", {"an SQLite database", "tusk report reads a store"}},
    {"\xff\xfe", {"UTF-16 text", "PowerShell's > does that to a capture, so write it with -w"}},
};

std::span<const uint8_t> bytes_of(std::string_view text) {
    return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

// ERF has no file header. Each record starts with a time, a type and its own length.
bool is_erf(std::span<const uint8_t> start) {
    constexpr size_t header_size = 16;
    constexpr uint32_t year_1990 = 631'152'000;
    constexpr int last_type = 48;
    size_t at = 0;
    while (at + header_size <= start.size()) {
        const int type = start[at + 8] & 0x7f;
        const size_t length = ByteOrder::big().u16(start, at + 10);
        const size_t wire_length = ByteOrder::big().u16(start, at + 14);
        if (ByteOrder::little().u32(start, at + 4) < year_1990 || type == 0 || type > last_type ||
            length < header_size || length > wire_length + 256) {
            return false;
        }
        at += length;
    }
    return at > 0;
}

// The size of its buffers, and after the first buffer's header a system event.
bool is_windows_trace(std::span<const uint8_t> start) {
    if (start.size() < 76) {
        return false;
    }
    const uint32_t buffer_size = ByteOrder::little().u32(start, 0);
    return buffer_size != 0 && buffer_size % 1024 == 0 && start[75] == 0xc0;
}

// A version and a length, and then a set of templates.
bool is_ipfix(std::span<const uint8_t> start) {
    return start.size() >= 20 && ByteOrder::big().u16(start, 0) == 10 &&
           ByteOrder::big().u16(start, 16) / 2 == 1;
}

bool is_plain_text(std::span<const uint8_t> start) {
    return std::ranges::all_of(start, [](uint8_t c) { return c >= ' ' || std::isspace(c) != 0; });
}

ForeignFormat kind_of_text(std::string_view text) {
    const auto holds = [text](std::string_view part) { return text.find(part) != text.npos; };
    if (text.starts_with("version https://git-lfs")) {
        return {"a Git LFS pointer", "fetch the capture with git lfs pull"};
    }
    if (holds("<html") || holds("<!DOCTYPE")) {
        return {"a web page", "download the capture again"};
    }
    if (holds("+---------+")) {
        return {"a K12 text dump", use_editcap_on_ethernet};
    }
    return {"text",
            "capture with tcpdump -w, or if it is a hex dump try text2pcap FILE - | tusk read -"};
}

std::optional<ForeignFormat> format_by_content(std::string_view start) {
    for (const auto& [magic, format, offset] : signatures) {
        if (start.size() > offset && start.substr(offset).starts_with(magic)) {
            return format;
        }
    }
    const auto bytes = bytes_of(start);
    if (is_plain_text(bytes)) {
        return kind_of_text(start);
    }
    if (start.substr(0, 64).find("NetScaler") != start.npos) {
        return ForeignFormat{"a NetScaler trace", "record it with nstrace's -traceformat PCAP"};
    }
    if (is_windows_trace(bytes)) {
        return windows_trace;
    }
    if (is_ipfix(bytes)) {
        return ForeignFormat{"an IPFIX file", no_packets};
    }
    return is_erf(bytes) ? std::optional(erf_trace) : std::nullopt;
}

std::optional<ForeignFormat> format_by_name(std::string_view name) {
    if (name.ends_with(".etl")) {
        return windows_trace;
    }
    return name.ends_with(".erf") ? std::optional(erf_trace) : std::nullopt;
}

}  // namespace

std::string describe_foreign_file(std::string_view start, std::string_view name) {
    constexpr std::string_view refusal = "is not a pcap or pcapng capture";
    if (const auto format = format_by_content(start)) {
        return fmt::format("{}, but {}: {}", refusal, format->name, format->advice);
    }
    if (const auto format = format_by_name(name)) {
        return fmt::format("{}, but by its name {}: {}", refusal, format->name, format->advice);
    }
    return fmt::format("{}: if Wireshark opens it, {}", refusal, use_editcap);
}

}  // namespace tusk
