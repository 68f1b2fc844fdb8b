#pragma once

#include "sink/sink.h"

namespace tusk {

// Prints each window, cut to its `top` largest elephants, on standard output.
class TextSink : public Sink {
public:
    using Render = std::string (*)(const Window&);

    // `header` goes before the first window.
    TextSink(Render render, std::string header, size_t top, SortBy sort)
        : render_(render), header_(std::move(header)), top_(top), sort_(sort) {}

    void write(const Window& window) override;

private:
    Render render_;
    std::string header_;
    size_t top_;
    SortBy sort_;
};

}  // namespace tusk
