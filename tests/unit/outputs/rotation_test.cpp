#include <gmock/gmock.h>

#include <fstream>

#include "store/backup.h"
#include "store/store_sink.h"
#include "tests/unit/outputs/store_fixture.h"

namespace tusk::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
namespace fs = std::filesystem;

class Rotation : public Store {
protected:
    std::vector<int64_t> archived() {
        std::swap(path, archive);
        std::vector<int64_t> indices = stored();
        std::swap(path, archive);
        return indices;
    }
    // While it lasts, later windows cannot leave the log.
    Database long_reader() const {
        Database reader = open_store_to_read(path);
        reader.execute("BEGIN; SELECT count(*) FROM windows");
        return reader;
    }
    std::vector<std::string> files() const {
        std::vector<std::string> names;
        for (const auto& file : fs::directory_iterator(directory)) {
            names.push_back(file.path());
        }
        return names;
    }

    std::string archive = directory / "archive.db";
};

TEST_F(Rotation, ADeletedStoreStartsAnew) {
    StoreSink sink({path});
    sink.write(numbered(0));
    fs::remove(path);
    sink.write(numbered(1));
    EXPECT_THAT(stored(), ElementsAre(1));
}

TEST_F(Rotation, AMovedStoreHasItsWindowsAlsoIfAnEmptyFileTakesItsName) {
    StoreSink sink({path});
    for (int64_t index = 0; index < 3; ++index) {
        sink.write(numbered(index));
    }
    fs::rename(path, archive);
    std::ofstream(path).close();
    sink.write(numbered(3));
    EXPECT_THAT(archived(), ElementsAre(0, 1, 2));
    EXPECT_THAT(stored(), ElementsAre(3));
    EXPECT_THAT(log, HasSubstr("moved to " + archive));
}

TEST_F(Rotation, AMoveAfterTheLastWindowLeavesOneWholeFile) {
    StoreSink sink({path});
    sink.write(numbered(0));
    sink.write(numbered(1));
    fs::rename(path, archive);
    sink.finish();
    EXPECT_THAT(files(), ElementsAre(archive));
    EXPECT_THAT(archived(), ElementsAre(0, 1));
}

TEST_F(Rotation, TheLogFollowsAStoreThatIsBeingRead) {
    StoreSink sink({path});
    sink.write(numbered(0));
    std::optional<Database> reader = long_reader();
    sink.write(numbered(1));
    fs::rename(path, archive);
    sink.write(numbered(2));
    EXPECT_EQ(reader->query_integer("SELECT count(*) FROM windows"), 1);
    reader.reset();
    sink.write(numbered(3));
    EXPECT_THAT(archived(), ElementsAre(0, 1));
    EXPECT_THAT(stored(), ElementsAre(2, 3));
}

TEST_F(Rotation, ALogThatWasLeftBehindIsKept) {
    {
        StoreSink sink({path});
        sink.write(numbered(0));
        Database reader = long_reader();
        sink.write(numbered(1));
        sink.finish();
        reader.abandon();
    }
    fs::rename(path, archive);
    StoreSink({path}).write(numbered(2));
    const auto all = files();
    const auto aside = std::ranges::find_if(
        all, [&](const std::string& name) { return name.starts_with(path + "-wal."); });
    ASSERT_NE(aside, all.end());
    EXPECT_THAT(log, HasSubstr(*aside));
    fs::rename(*aside, archive + "-wal");
    EXPECT_THAT(archived(), ElementsAre(0, 1));
    EXPECT_THAT(stored(), ElementsAre(2));
}

TEST_F(Rotation, CopyingAndEmptyingLosesNothing) {
    StoreSink sink({path});
    sink.write(numbered(0));
    fs::copy_file(path, archive);
    fs::resize_file(path, 0);
    sink.write(numbered(1));
    EXPECT_THAT(archived(), ElementsAre(0));
    EXPECT_THAT(stored(), ElementsAre(1));
}

TEST_F(Rotation, AStoreThatIsMovedIntoPlaceIsAddedTo) {
    StoreSink({archive}).write(numbered(0));
    StoreSink sink({path});
    sink.write(numbered(1));
    sink.write(numbered(2));
    fs::rename(archive, path);
    sink.write(numbered(3));
    EXPECT_THAT(stored(), ElementsAre(0, 3));
}

TEST_F(Rotation, TheSecondWriterToNoticeAMoveSparesTheNewLog) {
    StoreSink first({path});
    StoreSink second({path});
    first.write(numbered(0));
    second.write(numbered(1));
    fs::rename(path, archive);
    first.write(numbered(2));
    const Database reader = long_reader();
    first.write(numbered(3));
    second.write(numbered(4));
    first.write(numbered(5));
    EXPECT_THAT(archived(), ElementsAre(0, 1));
    EXPECT_THAT(stored(), ElementsAre(2, 3, 4, 5));
}

TEST_F(Rotation, ARestoredBackupIsNotGivenTheLogOfItsPredecessor) {
    {
        StoreSink sink({path});
        sink.write(numbered(0));
        back_up_store(path, archive);
        sink.write(numbered(1));
        Database reader = long_reader();
        sink.write(numbered(2));
        sink.finish();
        reader.abandon();
    }
    fs::rename(archive, path);
    EXPECT_THAT(stored(), ElementsAre(0));
    StoreSink({path}).write(numbered(3));
    EXPECT_THAT(stored(), ElementsAre(0, 3));
}

TEST_F(Rotation, ABackupHasWhatIsStillInTheLogAndOverwritesNothing) {
    StoreSink sink({path});
    sink.write(numbered(0));
    const Database reader = long_reader();
    sink.write(numbered(1));
    back_up_store(path, archive);
    sink.write(numbered(2));
    EXPECT_THROW(back_up_store(path, archive), SystemError);
    EXPECT_THAT(archived(), ElementsAre(0, 1));
}

TEST_F(Rotation, AReaderThatOutlastsTheWriterLeavesOneWholeFile) {
    StoreSink sink({path});
    sink.write(numbered(0));
    {
        Database reader = long_reader();
        sink.write(numbered(1));
        sink.finish();
        reader.execute("COMMIT");
    }
    EXPECT_THAT(files(), ElementsAre(path));
    EXPECT_THAT(stored(), ElementsAre(0, 1));
}

}  // namespace
}  // namespace tusk::testing
