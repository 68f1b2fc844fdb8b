#include "sink/text_sink.h"

#include <utility>

#include "format/terminal.h"

namespace tusk {

void TextSink::write(const Window& window) {
    Window shown = window;
    keep_top(shown, top_, sort_);
    write_stdout(std::exchange(header_, "") + render_(shown));
}

}  // namespace tusk
