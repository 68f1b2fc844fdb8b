// SQLite's handles, owned, and its failures as exceptions.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "base/error.h"
#include "base/time.h"

struct sqlite3;
struct sqlite3_stmt;

namespace tusk {

class DatabaseError : public Error {
public:
    DatabaseError(const std::string& path, sqlite3* connection);
    // A lock, a full disk or an I/O error: worth another try.
    bool is_transient() const;
    bool is_lock() const;
    // SQLite gave up on finding the write-ahead log and its index in agreement.
    bool is_log_unsettled() const;
    const char* reason() const { return what() + reason_at_; }

private:
    DatabaseError(const std::string& path, const std::string& reason, int code);

    size_t reason_at_;  // in what()
    int code_;
};

class Database {
public:
    enum class Access {
        shared,     // takes locks, and writes if the file's permissions allow
        unindexed,  // takes locks, but indexes the write-ahead log in memory: for a full disk
        frozen,     // takes no locks and makes no files: for a file that nobody is writing
    };

    Database(std::string path, Access access);

    // How long to wait for a lock.
    void set_patience(std::chrono::milliseconds patience);
    // The size at which a commit folds the write-ahead log in, and to which the log is cut back.
    void set_log_limit(uint64_t bytes, uint64_t page_size);
    // Until this call, closing changes no file. After it, the last connection to close folds the
    // write-ahead log in and removes it.
    void checkpoint_on_close();
    // The same, and it leaves WAL mode. The file can then be read where no -wal and -shm files can
    // be made: by a user who may only read, or on a full disk.
    void seal_on_close();
    // Undoes both, so that closing changes no file.
    void abandon();
    // Folds the log into the file and empties it. False if a reader or a full disk prevents that.
    bool checkpoint();
    // Writes a consistent copy into a file that is empty.
    void copy_into(const std::string& path);
    // Whether the file was deleted or renamed since it was opened.
    bool has_moved() const;

    void execute(const std::string& sql);
    int64_t query_integer(const std::string& sql);

private:
    friend class Statement;
    friend class Transaction;
    struct Close {
        bool seals;
        void operator()(sqlite3* connection) const;
    };

    void check(int status) const;

    std::string path_;
    std::unique_ptr<sqlite3, Close> connection_;
    uint64_t log_limit_ = 0;  // 0 until it is set
};

class Statement {
public:
    Statement(Database& database, const std::string& sql);

    // Each fills the next parameter. Text and blobs must outlive the statement.
    Statement& bind(int64_t number);
    Statement& bind(WallTime time) { return bind(unix_nanoseconds(time)); }
    Statement& bind_text(std::string_view text);
    Statement& bind_blob(std::string_view bytes);

    // Whether there is another row.
    bool step();
    // For new parameters.
    Statement& reset();
    int64_t integer(int column) const;
    WallTime time(int column) const { return WallTime(Duration(integer(column))); }
    std::string_view bytes(int column) const;  // until the next step

private:
    struct Finalize {
        void operator()(sqlite3_stmt* statement) const;
    };

    Database& database_;
    std::unique_ptr<sqlite3_stmt, Finalize> statement_;
    int bound_ = 0;
};

// Rolls back unless it was committed.
class Transaction {
public:
    explicit Transaction(Database& database) : database_(database) { database.execute("BEGIN"); }
    Transaction(const Transaction&) = delete;
    Transaction& operator=(const Transaction&) = delete;
    ~Transaction();

    void commit() { database_.execute("COMMIT"); }

private:
    Database& database_;
};

}  // namespace tusk
