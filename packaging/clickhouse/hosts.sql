-- Each host's exact totals in the last hour, how often it had to sample, and when it last reported.
SELECT
    host,
    sum(packets) AS total_packets,
    sum(bytes) AS total_bytes,
    count() AS all_windows,
    countIf(exact = 0) AS sampled_windows,
    max(time) AS last_seen
FROM tusk.windows FINAL
WHERE time > now() - INTERVAL 1 HOUR
GROUP BY host
ORDER BY total_bytes DESC
