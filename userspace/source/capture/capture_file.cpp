#include "source/capture/capture_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/packet_sizes.h"
#include "source/capture/decompress.h"
#include "source/capture/foreign_formats.h"
#include "source/capture/inspection.h"

namespace tusk {
namespace {

std::string_view text_of(std::span<const uint8_t> bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

bool is_start_of_magic(std::string_view start) {
    constexpr std::string_view magics[] = {"\xd4\xc3\xb2", "\x4d\x3c\xb2", "\xa1\xb2\xc3",
                                           "\xa1\xb2\x3c", "\n\r\r",       "\x1f\x8b\x08",
                                           "\x28\xb5\x2f"};
    return std::ranges::any_of(magics, [start](auto magic) { return magic.starts_with(start); });
}

std::unique_ptr<FileFormat> recognise_format(InputBuffer& input, std::string_view name) {
    if (input.has(4)) {
        for (const auto recognise : {recognise_pcap, recognise_pcapng}) {
            if (auto format = recognise(input.view())) {
                return format;
            }
        }
    } else if (is_start_of_magic(text_of(input.view()))) {
        throw NotBegun(input.view().empty());
    }
    input.has(telling_size);
    throw Error(describe_foreign_file(text_of(input.view()).substr(0, telling_size), name));
}

}  // namespace

NotBegun::NotBegun(bool is_empty)
    : Error(is_empty ? "is empty" : "is cut short within its file header"), is_empty_(is_empty) {}

CaptureFile::CaptureFile(std::unique_ptr<ByteStream> stream, const CaptureOptions& options)
    : input_(std::move(stream), options.read_size),
      is_compressed_(decompress_if_needed(input_)),
      format_(recognise_format(input_, options.name)),
      trusts_ip_length_(options.trusts_ip_length) {}

bool CaptureFile::advance() {
    if (!read_record()) {
        return false;
    }
    const bool is_understated = understates_length();
    const auto captured = static_cast<uint32_t>(record_.data.size());
    const uint32_t length =
        is_understated ? std::max(captured, record_.original_length) : record_.original_length;
    frame_.data = record_.data.first(std::min(captured, length));
    frame_.wire_length = length;
    frame_.time = record_.time;
    record_.decode_link(frame_);
    if (is_understated) [[unlikely]] {
        frame_.wire_length = std::max(frame_.wire_length, inspect_frame(frame_).ip_end);
    }
    if (frame_.wire_length > longest_stated_length) [[unlikely]] {
        if (inspect_frame(frame_).is_too_long) {
            frame_.data = {};  // which makes it malformed
        }
    }
    return true;
}

// Some writers of header-only traces give the snap length as a cut packet's original length.
bool CaptureFile::understates_length() {
    const size_t captured = record_.data.size();
    keeps_original_lengths_ |= record_.original_length > captured;
    return trusts_ip_length_ || (captured == record_.snap_length &&
                                 captured == record_.original_length && !keeps_original_lengths_);
}

bool CaptureFile::read_record() {
    try {
        return format_->next(input_, record_);
    } catch (const UnknownLinkType&) {
        throw;
    } catch (const CutShort& cut) {
        if (input_.offset() == 0 && !is_compressed_) {
            throw NotBegun(false);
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
