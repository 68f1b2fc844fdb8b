#include "source/capture/capture_file.h"

#include <fmt/core.h>

#include "source/capture/decompress.h"
#include "source/capture/link_layer.h"

namespace tusk {
namespace {

std::string why_unreadable(std::span<const uint8_t> start) {
    constexpr std::pair<std::string_view, const char*> unpackers[] = {
        {"\xfd\x37zXZ", "xzcat"},   {"BZh", "bzcat"},     {"\x04\x22\x4d\x18", "lz4cat"},
        {"PK\x03\x04", "unzip -p"}, {"\x1f\x8b", "zcat"}, {"\x28\xb5\x2f\xfd", "zstdcat"}};
    const std::string_view text(reinterpret_cast<const char*>(start.data()), start.size());
    if (text.empty()) {
        return "is empty, and so not a capture";
    }
    for (const auto& [magic, unpacker] : unpackers) {
        if (text.starts_with(magic)) {
            return fmt::format(
                "is packed in a way that tusk does not read: try {} FILE | tusk read -", unpacker);
        }
    }
    if (text.starts_with("\xff\xfe")) {
        return "is UTF-16 text, not a capture: PowerShell's > does that to one, so write it with "
               "-w";
    }
    return "is not a pcap or pcapng capture";
}

std::unique_ptr<FileFormat> recognise_format(InputBuffer& input) {
    if (input.has(4)) {
        for (const auto recognise : {recognise_pcap, recognise_pcapng}) {
            if (auto format = recognise(input.view())) {
                return format;
            }
        }
    }
    throw Error(why_unreadable(input.view()));
}

}  // namespace

CaptureFile::CaptureFile(std::unique_ptr<ByteStream> stream)
    : input_(std::move(stream)),
      is_compressed_(decompress_if_needed(input_)),
      format_(recognise_format(input_)) {}

bool CaptureFile::advance() {
    try {
        return format_->next(input_, frame_);
    } catch (const UnknownLinkType&) {
        throw;
    } catch (const CutShort& cut) {
        if (input_.offset() == 0 && !is_compressed_) {
            throw Error("is cut short within its file header");
        }
        throw CutShort(with_offset(cut));
    } catch (const Error& damage) {
        throw Error(with_offset(damage));
    }
}

std::string CaptureFile::with_offset(const Error& error) const {
    return fmt::format("{} at {}offset {}", error.what(), is_compressed_ ? "unpacked " : "",
                       input_.offset());
}

}  // namespace tusk
