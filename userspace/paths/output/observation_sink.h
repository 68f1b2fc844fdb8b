#pragma once

#include <string>

#include "base/descriptor.h"
#include "sink/sink.h"

namespace tusk {

// Writes trajectory observations to a file for `tusk paths`.
class ObservationSink : public Sink {
public:
    enum class Role : uint8_t {
        agent,  // adds to the file, and outlasts a full disk
        batch,  // replaces what the file held, and fails if it cannot write
    };

    // Throws Error, leaving the file as it is, if it holds anything else or has another writer.
    ObservationSink(std::string path, Role role);

    Extras extras() const override { return {.observations = true}; }
    void write(const Window& /*window*/) override {}
    void write_samples(const SampleBatch& batch) override;
    void finish() override { write_samples({}); }

private:
    void claim_file();
    off_t file_size() const;
    void cut_to(off_t size) const;
    void append(const std::string& lines);

    std::string path_;
    Role role_;
    Descriptor file_;
    bool is_regular_ = false;
    bool has_header_ = false;
    bool has_begun_ = false;
    bool is_failing_ = false;
};

}  // namespace tusk
