#include "source/capture/decompress.h"

#define ZLIB_CONST
#include <fmt/core.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <new>

#include "source/capture/byte_order.h"

namespace tusk {
namespace {

// What one call to a decompression library did.
struct Inflated {
    size_t consumed = 0;
    size_t produced = 0;
    bool is_complete = false;  // a gzip member or a zstd frame ended here
    const char* problem = nullptr;
};

class Gzip {
public:
    static constexpr const char* name = "gzip";

    Gzip() {
        constexpr int with_gzip_header = 16;
        if (inflateInit2(&stream_, MAX_WBITS + with_gzip_header) != Z_OK) {
            throw std::bad_alloc();
        }
    }
    Gzip(const Gzip&) = delete;
    Gzip& operator=(const Gzip&) = delete;
    ~Gzip() { inflateEnd(&stream_); }

    Inflated run(std::span<const uint8_t> from, std::span<uint8_t> into) {
        stream_.next_in = from.data();
        stream_.avail_in = static_cast<uInt>(from.size());
        stream_.next_out = into.data();
        stream_.avail_out = static_cast<uInt>(into.size());
        const int status = inflate(&stream_, Z_NO_FLUSH);
        Inflated result{from.size() - stream_.avail_in, into.size() - stream_.avail_out};
        if (status == Z_STREAM_END) {
            result.is_complete = true;
            inflateReset(&stream_);
        } else if (status != Z_OK && status != Z_BUF_ERROR) {
            result.problem = stream_.msg != nullptr ? stream_.msg : zError(status);
        }
        return result;
    }

private:
    z_stream stream_{};
};

// The library's own limit on a frame's window, 128 MiB, bounds the memory.
class Zstd {
public:
    static constexpr const char* name = "zstd";

    Zstd() {
        if (!context_) {
            throw std::bad_alloc();
        }
    }

    Inflated run(std::span<const uint8_t> from, std::span<uint8_t> into) {
        ZSTD_inBuffer in{from.data(), from.size(), 0};
        ZSTD_outBuffer out{into.data(), into.size(), 0};
        const size_t status = ZSTD_decompressStream(context_.get(), &out, &in);
        Inflated result{in.pos, out.pos, status == 0};
        if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge) {
            result.problem =
                "its window is over the limit of 128 MiB; pipe it through zstd -d --long=31";
        } else if (ZSTD_isError(status) != 0) {
            result.problem = ZSTD_getErrorName(status);
        }
        return result;
    }

private:
    std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

template <typename Codec>
class Decompressor : public ByteStream {
public:
    explicit Decompressor(InputBuffer compressed) : compressed_(std::move(compressed)) {}

    size_t read(std::span<uint8_t> into) override {
        while (last_.problem == nullptr) {
            if (last_.is_complete && !skip_padding()) {
                return 0;
            }
            // The codec may still hold output, so it runs before we wait for more input.
            last_ = codec_.run(compressed_.view(), into);
            compressed_.consume(last_.consumed);
            if (last_.produced > 0) {
                return last_.produced;
            }
            if (!last_.is_complete && last_.problem == nullptr && !compressed_.has(1)) {
                throw CutShort(fmt::format("the {} data is cut short after {} bytes", Codec::name,
                                           compressed_.offset()));
            }
        }
        throw Error(fmt::format("cannot unpack the {} data ({})", Codec::name, last_.problem));
    }

private:
    // Zeros may follow a member, as they do from a tape or tar. Returns whether more comes.
    bool skip_padding() {
        while (compressed_.has(1)) {
            if (compressed_.view()[0] != 0) {
                return true;
            }
            compressed_.consume(1);
        }
        return false;
    }

    InputBuffer compressed_;
    Codec codec_;
    Inflated last_;
};

template <typename Codec>
void unpack_with(InputBuffer& input) {
    const size_t read_size = input.read_size();
    input = InputBuffer(std::make_unique<Decompressor<Codec>>(std::move(input)), read_size);
}

bool unpack_once(InputBuffer& input) {
    const uint32_t magic = input.has(4) ? ByteOrder::little().u32(input.view(), 0) : 0;
    if ((magic & 0xffff) == 0x8b1f) {
        unpack_with<Gzip>(input);
        return true;
    }
    // Parallel compressors put a skippable frame first.
    if (magic == ZSTD_MAGICNUMBER ||
        (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START) {
        unpack_with<Zstd>(input);
        return true;
    }
    return false;
}

}  // namespace

bool decompress_if_needed(InputBuffer& input) {
    constexpr int max_layers = 4;
    int layers = 0;
    while (unpack_once(input)) {
        if (++layers > max_layers) {
            throw Error(fmt::format(
                "is compressed over and over, past the limit of {} layers: unpack it first",
                max_layers));
        }
    }
    return layers > 0;
}

}  // namespace tusk
