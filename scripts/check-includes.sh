#!/bin/bash
# Includes point one way: a directory may include itself and those of a lower rank.
set -euo pipefail
cd "$(dirname "$0")/.."

grep -rnE '^#include "[a-z]+/' bpf userspace | awk -F'[:"]' '
    BEGIN {
        ranks = split("vmlinux bpf base model stats,filter source meter format annotate " \
            "sink store top agent cli paths tests", row, " ")
        for (r = 1; r <= ranks; r++) {
            split(row[r], names, ",")
            for (n in names) rank[names[n]] = r
        }
    }
    function layer(path) {
        sub("^userspace/", "", path)
        sub("/.*", "", path)
        return path
    }
    {
        from = layer($1)
        to = layer($4)
        if (from != to && to in rank && rank[to] >= rank[from]) {
            print $1 ":" $2 ": " from "/ may not include " $4
            wrong = 1
        }
    }
    END { exit wrong }'
