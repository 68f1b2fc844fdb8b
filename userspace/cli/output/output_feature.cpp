// The windows on standard output, unless top has the screen.
#include "cli/feature.h"
#include "format/window_csv.h"
#include "format/window_json.h"
#include "format/window_table.h"
#include "sink/text_sink.h"

namespace tusk {
namespace {

TextSink::Render renderer_of(Format format) {
    switch (format) {
    case Format::json:
        return [](const Window& window) { return window_json(window).line(); };
    case Format::csv:
        return window_csv;
    default:
        return [](const Window& window) { return window_table(window, Style::of_stdout()); };
    }
}

class OutputFeature : public Feature {
public:
    void declare(Flags& flags, Mode mode) override {
        if (mode != Mode::top) {
            flags.group("Output");
            flags.toggle("quiet", "Print no windows; the store, alerts and exports go on", quiet_)
                .letter = 'q';
        }
    }

    void install(Setup& setup) override {
        if (quiet_ || (setup.mode == Mode::top && setup.format == Format::table)) {
            return;
        }
        const std::string header = setup.format == Format::csv ? window_csv_header() : "";
        setup.sinks.push_back(
            {"stdout", std::make_unique<TextSink>(renderer_of(setup.format), header, setup.top,
                                                  setup.meter.sort)});
    }

private:
    bool quiet_ = false;
};

const FeatureRegistration output_registration(0, make_feature<OutputFeature>);

}  // namespace
}  // namespace tusk
